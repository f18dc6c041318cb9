"""Every threshold by which `advise` decides something, with its unit and its reason."""

from ..units import DAY

# What counts as recent.
ENOUGH = 300  # readings; a longer past seldom foretells a real clock better
YEAR = 365 * DAY  # real clocks seldom stay the same for much longer
SETTLING = 0.2  # of a stretch; a loop that starts with it is not judged until then

# Faults that keep recurring.
FEWEST_RECURRING = 5  # faults; fewer give no rate
LIKE_SIZE = 10.0  # faults within this factor of each other are of one sort
LONGEST_LULL = 5.0  # mean spacings; random faults pause for longer once in 150 times
CLEANING_PASSES = 3  # since a large fault can hide a small one

# Where the latest stretch starts.
FEWEST_AFTER_CHANGE = 40  # readings, for a change of noise to be the start
FIT_CROSSOVERS = 100  # a fit should cover the loop's time so many times over
FEWEST_AVERAGES = 30  # averaging times in a stretch, for its oADEV to be compared there
LEAST_SCATTER = 0.06  # of the log of an oADEV, however many the readings
# Standard deviations by which the recent oADEV must differ. Over months real clocks often change
# a little. Over hours that is more likely chance, and to drop the rest would lose the slow noises.
CHANGE_OVER_MONTHS = 2.0
CHANGE_OVER_HOURS = 4.5

# Which noises to fit: by how much each must lower −2 log likelihood. Wander has several levels,
# and takes from the clock what may be the clock's, so it must be plain to see.
FLICKER_EVIDENCE = 6.0
WANDER_EVIDENCE = 20.0
# The most readings for the exact fit. The periodogram is much quicker, and nearly as good.
LONGEST_EXACT = 50_000
LONGEST_EXACT_WITH_FLICKER = 2000

# What a record shows besides noise.
PLAIN = 5.0  # standard deviations of a drift, its change, or a cycle's size
# Its slowest swings' power over that of far quicker ones. With white frequency noise alone, and no
# frequency error at all, a free clock's is this low once in 50 times. Any other's is far higher.
STAYS_PUT = 4.0
LEAST_STRAY = 0.1  # of its span times its Allan deviation there; a free clock's σ is about 0.4
PINNED = 0.02  # of a log's later half, for which a saturated servo was at its limit and far off
FAR_OFF = 10.0  # times the usual offset
RUNS_AWAY = 100.0  # times the readings' scatter, by which a lost clock's offset has grown

# Whose noise is whose.
HIDDEN_FOR = 32  # intervals for which the readings' errors may outweigh the clock
LARGEST_ERROR_CYCLE = 30.0  # times the readings' white noise; a larger cycle is the clock's
# One record in twenty seems to resolve a white noise that is far beneath its readings' errors.
BURIED_FOR = 8  # intervals for which they outweigh it
WELL_KNOWN = 6.0  # times its uncertainty; about 3.5 standard deviations of a faint variance

# The design.
COMPENSATOR_ORDER = 3  # poles of its filter; more would be fitted to the fit's own errors
FIRST_TRY = 0.93  # of the room between a hump of 1 and the cap
MOST_DESIGNS = 7

# The rehearsal.
MEMORY = 10  # response times, after which a loop has forgotten its start
# Degrees of freedom of its mean square. With 20, an rms is 1.5 times too low once in 70 times.
WELL_REHEARSED = 20
FEWEST_WITH_FAULTS = 10  # and with these once in 14; the model cannot stand in for faults
BY_CHANCE = 0.001  # that the clock's own noise passes for the readings' errors, at one tau
FEWEST_OUTAGES = 4  # that fit end to end in a stretch, for their holdover to be checked

# The backtest.
TRIALS = 4
FEWEST_TRIALS = 2
FEWEST_TO_FIT = 100  # readings
FEWEST_JUDGED = 50  # readings
TRIAL_CROSSOVERS = 20  # in each stretch that is judged, if the record is long enough
# A clock is steady if every trial is within this factor of its promise, or within chance. On real
# records, a clock that missed by more was far more likely to miss again.
STEADY = 1.4
TRIAL_BY_CHANCE = 0.003

# The verdict.
CLOSE = 1.5  # a promise is kept if what is delivered is within this factor of it
OVER_THE_CAP = 1.2  # times the cap; a short stretch's hump can be nearly this much high
COSTLY_CAP = 2.0  # times the accuracy with no cap
# The likely range, as logarithms: its least half width, and its furthest reach down and up. A real
# clock gets suddenly worse more often than suddenly better. In all it is under a factor of 6.
NARROWEST = 0.25
FURTHEST_DOWN = 0.75
FURTHEST_UP = 1.0
