import pytest

from tailquote.atomic_file import whole_file


def test_a_draft_lies_beside_its_target_and_gets_the_access_of_any_new_file(tmp_path):
    target, plain = tmp_path / "prices.csv", tmp_path / "plain.csv"
    plain.write_text("")
    with whole_file(target) as draft:
        assert draft.parent == tmp_path
        draft.write_text("new")
    assert target.stat().st_mode == plain.stat().st_mode
    assert set(tmp_path.iterdir()) == {target, plain}


def test_the_draft_of_a_private_file_is_private_and_goes_if_writing_fails(tmp_path):
    target = tmp_path / "prices.csv"
    target.write_text("old")
    target.chmod(0o600)

    def write_half():
        with whole_file(target) as draft:
            draft.write_text("half")
            assert draft.stat().st_mode == target.stat().st_mode
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
