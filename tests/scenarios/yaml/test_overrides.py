from looplab.scenarios._format.scenario import RECORD, TOP
from looplab.scenarios._yaml.overrides import RECORD_KEYS, TOP_KEYS


def test_every_key_of_the_format_can_be_overridden():
    assert (tuple(TOP.keys), tuple(RECORD.keys)) == (TOP_KEYS, RECORD_KEYS)
