"""Files are written whole or not at all."""

import pytest

from flowcert import InputError
from flowcert.shop.storage import require_writable, write_text, written_whole


@pytest.mark.parametrize("failure", [KeyboardInterrupt, RuntimeError])
def test_a_failed_write_keeps_the_old_file_and_leaves_no_scratch(tmp_path, failure):
    path = tmp_path / "plan.csv"
    write_text(path, "old")
    with pytest.raises(failure), written_whole(path) as scratch:
        scratch.write_text("half")
        raise failure
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "target")
    write_text(tmp_path / "link", "é")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "target").read_bytes() == "é".encode()


@pytest.mark.parametrize(
    ("name", "cause"), [("missing/plan.csv", "folder does not exist"), (".", "it is a folder")]
)
def test_an_unwritable_path_is_reported(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        require_writable(tmp_path / name)


def test_asking_leaves_nothing_behind(tmp_path):
    require_writable(tmp_path / "plan.csv")
    assert not list(tmp_path.iterdir())
