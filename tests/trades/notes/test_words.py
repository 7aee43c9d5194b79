"""What the client's page says of clauses that meet in one note."""

import pytest

from tests.pages.support import sections, text_of, write

QUARTERLY = "frequency=3M; coupon=2%"
PAGES = {
    f"snowball; {QUARTERLY}; barrier=80%; call_participation=30%; cap=130%": (
        ["repays the notional plus 30% of any rise in performance above 100%, counted up to 130%"],
        ["It adds 30%"],
    ),
    f"snowball; {QUARTERLY}; barrier=80%; barrier_hit=true; protection=103%": (
        ["has been hit already", "repays 103% of the notional."],
        ["never hit", "loses"],
    ),
    f"callable_note; {QUARTERLY}; coupon_level=80%; memory=true; missed_coupons=2": (
        ["Coupons of 4% have been missed", "call the note on 28 May 2025, 28 Aug 2025 or 27 Nov"],
        ["barrier"],
    ),
    f"fcn; {QUARTERLY}; barrier=70%; barrier_shift=2%; digital_spread=3%": (
        ["whatever the performance", "is below 70% at expiry"],
        ["68%"],
    ),
    f"athena; {QUARTERLY}; barrier=0": (["cannot be hit", "only if the note is called"], ["loss"]),
    "reverse_convertible; coupon=8%; barrier=70%; monitoring=continuous; initial=100; start=3M": (
        ["at or below 70% at any moment from 28 May 2025"],
        ["if it has not ended"],
    ),
    "twin_win; frequency=3M; barrier=60% | 60% | 70% | 70%; monitoring=daily; protection=50%": (
        ["is 60% up to 28 Aug 2025 and 70% up to 26 Feb 2026", "repays at least 50%"],
        ["schedule"],
    ),
    "shark_fin; barrier=70%; cap=80%; rebate=2%; initial_dates=1W | 1M; initial_type=lowest": (
        ["lowest close", "dates from 28 Mar 2025", "below 100%, counted down to 80%"],
        ["rise"],
    ),
    "range_accrual; dates=3M | 6M; coupon=2%; lower=90%": (
        ["On 28 May 2025 and 28 Aug 2025, the note pays", "to 28 Aug 2025", "at or above 90%."],
        ["at or below"],
    ),
}


@pytest.mark.parametrize("terms", PAGES)
def test_a_page_says_what_its_clauses_pay_and_no_more(tmp_path, terms):
    page = sections(write(tmp_path / "page.html", f"type={terms}; expiry=1Y"))
    (text,) = (text_of(part) for part in page.values() if "What it pays" in part)
    said, unsaid = PAGES[terms]
    assert [phrase for phrase in said if phrase not in text] == []
    assert [phrase for phrase in unsaid if phrase in text] == []
