"""From a record to a model, to tuned policies, to a test of them on the record itself.

Start with `advise`, which takes these steps in turn:

- `stretch` removes the record's rare faults, and finds its latest steady stretch;
- `clock_model` fits that stretch, and `design` tunes a policy for the fit;
- `rehearsal` runs the policy on the record, and that gives the promise;
- `walk_forward` repeats all that at past dates, to test the promise;
- `verdict` weighs those trials, and any `symptoms` of a record that misleads;
- `result` holds the advice, and `report` writes it as a page.

The numbers by which they decide are all in `thresholds`.

The tune and replay commands compare families instead. `families` tunes several alike, and
`split_test` holds `backtest`, which judges them on a record's second half. That function is not
the source of `Advice.backtest`, whose trials come from `walk_forward`.
"""

from .advise import advise
from .result import Advice
from .split_test import Backtest, backtest

__all__ = ["Advice", "Backtest", "advise", "backtest"]
