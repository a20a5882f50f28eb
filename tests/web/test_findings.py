from types import SimpleNamespace

from sensorprint import examine
from sensorprint.web import codec, findings


def test_results_are_never_reported_with_the_terms_of_a_later_job(case):
    old, new = (examine(case.camera, case.questioned / "forged.png", pfa=pfa) for pfa in (1e-300, 0.03))
    settings = {"terms": "old", "examination": old, "thumbnails": {}}

    def content(item, column):
        stored = codec.encode(settings["examination"].results[0])
        settings.update(terms="new", examination=new)
        return stored

    changing = SimpleNamespace(records=SimpleNamespace(setting=settings.get, content=content))
    found = findings.examination(changing, [SimpleNamespace(id=1)])
    assert (found.pfa, found.results[0].verdict) == (0.03, "forged")
    assert old.results[0].verdict != "forged"
