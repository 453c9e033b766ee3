"""report.html: one file that needs no network and runs no script."""

import base64
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from pipelines.experiments import summary
from pipelines.experiments.findings import Findings
from pipelines.experiments.report.plot_style import Plot, line_styles
from pipelines.metrics.catalogue import FIGURE_LABELS, METRICS, STEADINESS, metric_of

THIN_OVERLAP = 0.5
"""Below this share, a BD-rate speaks for little of the curves and is marked."""


def report_html(results: Findings, plots: dict[str, Plot]) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"percent": summary.signed_percent, "digits": summary.three_digits}
    environment.filters |= {"base64": lambda data: base64.b64encode(data).decode()}
    folder = files(__package__)
    template = environment.from_string((folder / "report.html.j2").read_text("utf-8"))
    return template.render(
        results=results,
        metrics=results.metrics,
        rates=results.rates(),
        anchors=summary.offered_anchors(results),
        style=(folder / "report.css").read_text("utf-8"),
        plots=plots,
        summary=summary,
        titles=summary.clip_titles(results),
        speeds={codec.name: summary.speeds(results, codec.name) for codec in results.codecs},
        slugs=summary.clip_slugs(results),
        colours={name: style["color"] for name, style in line_styles(results).items()},
        knobs={codec.name: codec.knob for codec in results.codecs},
        labels=FIGURE_LABELS,
        catalogue=METRICS,
        steadiness=STEADINESS,
        metric_of=metric_of,
        thin_overlap=THIN_OVERLAP,
    )
