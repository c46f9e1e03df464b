"""The text of a JSON file."""

import json

from estimate.common.files import to_json


def test_json_is_laid_out_as_the_standard_library_lays_it_out():
    document = {
        "empty": [[], {}],
        "rows": [{"year": 1990, "F": 0.1, "note": 'a, "b":\n é'}, {"year": None, "used": True}],
        'mixed "é"': [1, [2.5e-9, "]"], {"a": {"b": []}}],
    }
    assert to_json(document) == json.dumps(document, indent=1) + "\n"
