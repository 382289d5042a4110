from pathlib import Path

import pytest

from configs.data_files import ABSENT, DataWatch, checksum_of
from testbed.session.user_code import read_user_code


@pytest.fixture
def watch_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    Path("data/weights.h5").write_text("1")

    def of(text):
        Path("mine.py").write_text(text)
        return DataWatch([read_user_code("mine.py")])

    return of


def test_a_file_that_the_code_names_in_two_parts(watch_of):
    news = watch_of("import os\nPATH = os.path.join('data', 'weights.h5')").news()
    assert news["data/weights.h5"] == checksum_of("data/weights.h5") != ABSENT


def test_a_file_whose_absence_the_code_tests(watch_of):
    assert watch_of("import os\nHAS_MODEL = os.path.exists('model.npy')").news()["model.npy"] == ABSENT
    assert watch_of("LOG = 'log.txt'").news() == {}


@pytest.mark.parametrize(
    "write", [lambda path: path.write_text("2"), lambda path: Path("mine.py").replace(path)], ids=["write", "replace"]
)
def test_a_file_that_it_writes_later_is_taken_back(watch_of, write):
    watch = watch_of("")
    with watch.watching():
        Path("data/weights.h5").read_text()
        assert list(watch.news()) == ["data/weights.h5"]
        write(Path("data/weights.h5"))
    assert watch.news() == {"data/weights.h5": None} and watch.news() == {}
