import pytest
from bags import read_all, steady, write_mcap, write_ros1, write_sqlite

from prs_node import PrsError

RECORDS = steady(30)


def write_splits(folder, names, listed=()):
    for part, name in enumerate(names):
        write = write_mcap if ".mcap" in name else write_sqlite if ".db3" in name else write_ros1
        write(folder / name, RECORDS[10 * part : 10 * part + 10])
    if listed:
        text = f"rosbag2_bagfile_information:\n  relative_file_paths: {list(listed)}\n"
        (folder / "metadata.yaml").write_text(text)
    return folder


@pytest.mark.parametrize(
    "names",
    [
        ["a_9.bag", "a_10.bag", "a_11.bag.active"],
        [f"my_run_2024-12-31-23-59-{10 + i}_{9 + i}.bag" for i in range(3)],
        [f"2024-10-27-02-{minute}-00_{i}.bag" for i, minute in enumerate((58, 59, "00"))],
        [f"rosbag2_2024_12_31-23_59_00_{i}.db3" for i in range(3)],
        [f"{9 + i}_rosbag2_2024_12_31-23_59_0{i}.mcap" for i in range(3)],
        [f"A_{i}.BAG" for i in range(3)],
    ],
    ids=lambda names: names[-1],
)
def test_the_names_that_recorders_give(names, tmp_path):
    (tmp_path / f"._{names[0]}").write_text("a file manager's notes")
    found, notices = read_all(write_splits(tmp_path, names))
    assert found == RECORDS
    assert not notices or "no readable metadata.yaml" in notices


@pytest.mark.parametrize(
    "names",
    [
        ["a.bag", "b.bag"],
        ["a_0.bag", "a_1.mcap"],
        ["a_2024-01-01-10-00-00.bag", "a_2024-01-02-10-00-00.bag"],
        ["a_2024-01-01-10-00-00_0.bag", "a_2024-01-02-10-00-00_0.bag"],
    ],
)
def test_separate_recordings_are_not_joined(names, tmp_path):
    with pytest.raises(PrsError, match="several bags"):
        read_all(write_splits(tmp_path, names))


@pytest.mark.parametrize(
    ("names", "listed", "count", "notice"),
    [
        (["a_0.mcap", "a_1.mcap", "a_2.mcap"], ["a/a_1.mcap"], 30, "too: 'a_0.mcap', 'a_2.mcap'"),
        (["a_0.mcap", "b_1.mcap"], ["a_0.mcap"], 10, "no splits of it: 'b_1.mcap'"),
        (["a_0.db3"], ["a_0.db3.zstd", "a_1.db3.zstd"], 10, "missing: 'a_1.db3.zstd'."),
        (["a_0.bag", "a_2.bag"], [], 20, "missing after 'a_0.bag'"),
        (["a_0.bag", "a_0.orig.bag"], [], 10, "no splits of it: 'a_0.orig.bag'"),
    ],
)
def test_no_file_is_left_out_in_silence(names, listed, count, notice, tmp_path, caplog):
    found, notices = read_all(write_splits(tmp_path, names, listed))
    assert found == RECORDS[:count]
    assert notice in notices
    assert notice in caplog.text
