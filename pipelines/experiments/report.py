"""report.html: one file that needs no network and runs no script."""

import base64
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from pipelines.experiments import summary
from pipelines.experiments.findings import METRIC_NAMES, Findings
from pipelines.experiments.plot_style import line_styles

THIN_OVERLAP = 0.5
"""Below this share, a BD-rate speaks for little of the curves and is marked."""


def report_html(results: Findings, drawings: dict[str, bytes]) -> str:
    """The page, with `drawings` as the SVG plots by name."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"percent": summary.signed_percent, "digits": summary.three_digits}
    folder = files(__package__)
    template = environment.from_string((folder / "report.html.j2").read_text("utf-8"))
    return template.render(
        results=results,
        style=(folder / "report.css").read_text("utf-8"),
        plots={name: base64.b64encode(svg).decode() for name, svg in drawings.items()},
        summary=summary,
        titles=summary.clip_titles(results),
        slugs=summary.clip_slugs(results),
        colours={name: style["color"] for name, style in line_styles(results).items()},
        knobs={codec.name: codec.knob for codec in results.codecs},
        metric_names=METRIC_NAMES,
        thin_overlap=THIN_OVERLAP,
    )
