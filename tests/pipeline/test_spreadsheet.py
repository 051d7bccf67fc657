import pytest

from adma_pipeline.common.spreadsheet import escape_formula


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\tx", "\rx", "  =1+1", "＝1+1"])
def test_what_could_run_is_escaped(text):
    assert escape_formula(text) == f"'{text}"


@pytest.mark.parametrize("text", ["", "007", "ue-1", "a=b", " roof", "'quoted'"])
def test_other_text_is_kept(text):
    assert escape_formula(text) == text
