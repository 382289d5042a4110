import io
import json

import pytest

from analysis.storage.files import StreamedList


@pytest.mark.parametrize("count", [0, 1, 5])
def test_a_streamed_list_is_written_as_it_is_made(count):
    file, written = io.StringIO(), []

    def items():
        for k in range(count):
            written.append(file.tell())
            yield {"k": k}

    json.dump({"items": StreamedList(items())}, file, indent=2)
    assert json.loads(file.getvalue()) == {"items": [{"k": k} for k in range(count)]}
    assert len(set(written)) == count
