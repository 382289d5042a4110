"""A warden. Save it as early.py, and run: cipc run --set willie.detectors=early.py"""


def score(view):
    """A number for each slot of a batch: higher where Alice is more likely.

    This one compares a slot's power with that of its start, which detects Alice if she starts late.
    """
    start = (abs(view.symbols[:, :256]) ** 2).mean(axis=1)
    return view.t / start
