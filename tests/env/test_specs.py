"""Option strings."""

import pytest

from covbandit_common import notation
from covbandit_env import make_problem


@pytest.mark.parametrize("value", ["-q ::", "a,b", "a|b", "(", "x=1:y=2", "it's: here", 'a "b:'])
def test_a_quoted_value_is_kept_whole(value):
    spec = f"vw:args={value!r}:n=1"
    assert notation.split(f"{spec},se", ",") == [spec, "se"]
    grid = [notation.parse(one) for one, _ in notation.grid(f"{spec}|2")]
    assert grid == [("vw", {"args": value, "n": n}) for n in (1, 2)]


def test_an_apostrophe_opens_no_quotation():
    assert notation.parse("a:b=Bob's:c=Ann's") == ("a", {"b": "Bob's", "c": "Ann's"})


@pytest.mark.parametrize(("name", "unfit"), [("waves", "shuffle"), ("iris", "covariates")])
def test_an_unknown_option_lists_only_real_ones(name, unfit):
    with pytest.raises(ValueError, match="Choose from") as error:
        make_problem(f"{name}:colour=1")
    listed = str(error.value).partition("from: ")[2].split(", ")
    assert "drift" in listed and not {unfit, "redraw"} & set(listed)
