"""Reading small synthetic inputs, written out for one test."""

import pytest

from tdabc_cli.errors import InputError
from tdabc_cli.models.kinds import config_from_mapping, load_config

CLEAN = """\
group,road,age,q1,q2,q3,q4,q5,q6
forêt,a,8.5,0,0,0,0,0,0
forêt,b,26,0,0,1,1,1,1
west,a,15,0,NA,0,0,0,0
west,b,51,1,1,0,0,1,0
"""
CLEAN_ROADS = [
    ("forêt/a", 8.5, [0, 0, 0, 0, 0, 0]),
    ("forêt/b", 26, [0, 0, 1, 1, 1, 1]),
    ("west/a", 15, [0, -1, 0, 0, 0, 0]),
    ("west/b", 51, [1, 1, 0, 0, 1, 0]),
]


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read_survey(folder, content, **keys):
    write(folder / "survey.csv", content)
    return config_from_mapping({"survey": "survey.csv", **keys}, folder)


def read_spread(folder, content, **keys):
    write(folder / "spread.csv", content)
    return read_survey(folder, CLEAN, spread="spread.csv", **keys)


def read_config(folder, text, *overrides):
    """A config whose first line names the clean survey, so that `text` starts on line 2."""
    write(folder / "survey.csv", CLEAN)
    return load_config(write(folder / "config.yaml", "survey: survey.csv\n" + text), overrides)


def roads(config):
    survey = config.model.survey
    return list(zip(survey.labels, survey.ages.tolist(), survey.presence.tolist(), strict=True))


def faults(read, *args, **keys):
    with pytest.raises(InputError) as caught:
        read(*args, **keys)
    return caught.value.faults


def mentions(lines, *words):
    """Whether one of the lines has all the words."""
    return any(all(word in line for word in words) for line in lines)
