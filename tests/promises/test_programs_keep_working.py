from tests.promises.surface import breaks, recorded, signature, surface


def test_no_public_name_argument_flag_or_json_key_has_gone_and_new_ones_are_recorded():
    old, new = recorded(), surface()
    assert breaks(old, new) == []
    assert sorted(new - old) == [], "record them with: python -m tests.promises.surface"


def test_the_check_tells_a_break_from_an_addition():
    def broken_by(new):
        return breaks(*({"f", *signature("f", one)} for one in (lambda a, b=1, *, c=2: 0, new)))

    assert not broken_by(lambda a=0, b=1, d=3, *, c=2, e=4: 0)
    assert broken_by(lambda a, b=1: 0) == ["f takes c"]
    assert broken_by(lambda a, b=1, *, c=2, d: 0) == ["f needs d"]
    assert broken_by(lambda a, b, *, c=2: 0) == ["f needs b at 1", "f takes b at 1"]
    assert broken_by(lambda a, d=0, b=1, *, c=2: 0) == ["f takes b at 1"]
