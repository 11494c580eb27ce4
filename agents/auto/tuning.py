"""The tuned constants of `auto`. One setting serves every problem."""

# The forest

TREES = 16  # two vectors' worth for the processor; twice as many gained little
REGROWTH = 1.4  # each tree is grown again when the samples have grown by this factor
FOREST_BYTES = 2**27  # leaves grow larger rather than pass this
LEAF_SCALE, LEAF_POWER = 0.35, 0.4  # noisy leaves hold 0.35·n^0.4 samples, in ever less volume
SMALLEST_LEAF = 2  # for rewards that have little noise
TRIES_PER_AXIS, FEWEST_TRIES, MOST_TRIES = 0.75, 4, 24  # random cuts, of which the best is kept
SCANNED_SAMPLES = 2000  # enough to judge a cut by
SLANTED_CUTS = 0.3  # the share along a sum or difference of two covariates, for correlated columns
FAVOUR = 3.0  # an axis whose cuts pay is tried up to this many times as often, and others as rarely
FAVOUR_T = 4.0  # the t-statistic at which that is e-fold, so that chance does not sway it
# How many rewards a parent's mean counts for in its child: few for sharp rewards, many for noisy.
APART_STRENGTHS = (2.0, 20.0, 150.0)
CLASS_STRENGTHS = (1.5, 80.0)
TOGETHER_STRENGTH, SHIFT_STRENGTH = 2000.0, 120.0  # for an arm's own move, and for the shared one
TREND_STRENGTH = 80.0  # the trend has every arm's rewards to go by
ROOT_STRENGTH = 2.0  # the root's parent is a mere guess

# The blend

MEMORY_SHARE = 0.3  # errors fade over this share of the game so far, as the forecasters improve
SHORTEST_MEMORY = 20  # in rewards, so that the first few do not decide
FOREST_PRICE = 2.0  # in nats: with no evidence either way, the pool decides

# Exploring

OPTIMISM = 1.05  # z² for the leader. Little is best on average, and neglect adds to it.
NEGLECT_HERE = 0.15  # times the log of how much less certain than the leader an arm is at x
NEGLECT_OVERALL = 0.12  # times the squared log of how much less it is pulled; ends long mistakes
LEAF_OPTIMISM = 0.2  # the forest's z; its leaves are far noisier than its shrunk forecasts
CLASS_OPTIMISM = 0.3  # more, as a class that is never tried is never seen to be right
EMPTY_LEAF = 0.5  # the samples that an untried arm counts as, so that its bonus is finite
LEAST_VARIANCE = 0.002  # a reward that looks certain may not be
BATCH_JITTER = 0.7  # in standard deviations; it varies the pulls while rewards are awaited
RARE_SHARE = 0.05  # of an even share. An arm pulled less is written off, and scouted finely.
RARE_REGION, RARE_POWER = 4.5, 0.35  # such an arm is tried in every region of this × K·√t samples
COMMON_REGION = 700.0  # any other in regions of this × K, which costs short games little
SMALLEST_REGION = 250.0  # before that, optimism tries the arms anyway
DOUBT = 1.0  # imagined lucky pulls over the whole cube, for each e-fold of an arm's neglect
PATIENCE = 0.5  # an arm that has never paid is tried until that has cost this × K
HEADROOM = 0.1  # no scouting where the leader pays within this of the most that any arm could
TRUSTED_PULLS, CHANCE_SURPLUS = 8.0, 1.5  # past 8 pulls, a surplus counts beyond 1.5 errors
SCOUTS_IN_FLIGHT = 10.0  # with late rewards, scouting is paced to so many a delay

# The pool: its models. Sizes are standard deviations in probits, unless they are called plain.

LEVEL = 0.14  # plain: how far arms' means differ before anything is known
LEAST_LEVEL = 0.325  # with less, an unlucky arm would look certain and never be tried again
NEW_LEVEL, NEW_SLOPE, NEW_WIGGLE = 0.5, 0.15, 0.5  # of a model on a new basis; refitted later
FAINTEST_WIGGLE = 0.6  # a fainter smooth part would be no alternative to the linear model
CONTRAST_LEVEL, CONTRAST_SLOPE, CONTRAST_LENGTH = 0.1, 0.04, 0.25  # plain: beside a shared trend
CONTRAST_SHARE = 0.2  # of FAINTEST_WIGGLE, as arms that share a trend differ little
FIRST_LENGTH, USUAL_LENGTH = 0.2, 0.16  # a kernel's, times √rank: about a wave across the cube
LENGTH_STEP, SHORTER_CHANCE = 1.4, 0.6  # more samples resolve more, so shorter is tried more
CENTRE_SPACINGS = 0.6  # a shorter kernel would fall between its centres
MAX_CENTRES = 110  # a step costs their square; finer shapes are the forest's job
FIRST_CENTRES, CENTRE_GROWTH = 24, 1.5  # n samples get 24 + 1.5·√n, which keeps short games fast
UNEXPLAINED = 0.02  # of the kernel, at which centres are enough; it falls with the samples
TRUST_IN_SIZES = 5.0  # in weights, so that a few samples do not sway a size
SIZE_POWER, SIZE_STEP = 0.6, 2.5  # MacKay's ½ converges slowly; a size moves by this factor at most
NOISE_FLOOR = 0.48  # of the typical variance: a forecast near 0 or 1 must not silence its reward
CLASS_CURIOSITY = 1.2  # a class's chance is skewed, so its deviation understates the upside
LEAST_DISPERSION = 0.005  # rewards with no noise still meet a model that is somewhat wrong

# The pool: how models are weighed. Prices are in nats.

WEIGHING_SHARE, WEIGHING_GAP = 64, 32  # weights are renewed every t/64 rewards, 32 at most
LEAST_SHARE = 0.01  # a model with less is not asked, which saves time
TEMPER = 0.8  # every model is somewhat wrong, so evidence counts for less than in full
PRICE_A_WEIGHT = 0.015  # of two equals, the one with fewer weights is faster
SMOOTH_PRICES = (-1.0, 0.3, 1.6, 2.9, 3.0)  # by rank: in few, a missing smooth part costs the more
CLASS_PRICE, BLURRED_PRICE = 2.0, 8.0  # blurred classes can mimic any arm, and write off the others
BLURRED_BELOW = 1.5  # the size of scores at which noise decides the class
PRICE_OF_CHOOSING = 3.0  # the best of many suggested bases looks good by chance
PRICE_AN_ENTRY = 0.8  # of a fitted direction, as in Akaike's criterion
TREND_PRICE = 5.0  # on the arms that are pulled, a trend can mimic any good policy
WITHIN_REACH, CONTENDERS = 20.0, 4  # so many kinds of model stay, if so little behind

# The pool: the search for better models

FIRST_SEARCH, SEARCH_GROWTH = 48, 1.4  # the pool is renewed whenever the samples grow by 40%
MATURE, MATURE_GROWTH = 30_000, 2.0  # and later, when the forest does the fine work, by 100%
SEARCH_WORK, SEARCH_WORK_A_SAMPLE = 1.5e7, 4e4  # multiply-adds; this bounds the mean step
WORK_A_MODEL, SETUP_SAMPLES = 1e6, 200  # what a fit costs before its first sample
SCREENED_SAMPLES, SCREENED_SHARE = 4000, 8  # these and an eighth of all suggest a basis
RIVALS_CHANCE = 0.3  # of refitting the rivals of classes first, lest a wrong guess of them stand
CLASSES_SLACK = 0.4  # random play on K classes earns 1/K; far more rules them out
SHARED_LEAD = 15.0  # in nats: one curve for all arms that fits so much better shows a shared trend
TURNS = 3  # Gauss–Newton steps a search; later searches go on from them
MAX_DIRECTIONS = 4  # more are rarely found before the linear model has done as well
MAX_SMOOTH_RANK = 6  # in more dimensions, a new smooth part needs more centres than it gets
MAX_CLASSES = 64  # a forecast of classes costs the square of their number
MAX_ENTRIES, COMPONENTS = 500_000, 40  # of K·d²; wider tables are seen through principal components
SETTLED_SAMPLES = 400  # by then the best kind of model on those components is known
MAX_SLOPED_DIM, MAX_TURNED_DIM, MAX_TURNED_ENTRIES = 64, 256, 260  # beyond these, too slow
CATEGORY_FROM = 10.0
CATEGORY_DOUBT = 1.0
