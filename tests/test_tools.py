import subprocess
import sys

import pytest

from codec.hybrid.format.contexts import FORMAT_1_PRIORS


@pytest.mark.parametrize(("arguments", "said"), [([], "required"), ([FORMAT_1_PRIORS], "exists")])
def test_training_never_overwrites_a_frozen_table(arguments, said):
    command = [sys.executable, "-m", "tools.train_priors", *arguments]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert ended.returncode != 0 and said in ended.stderr
