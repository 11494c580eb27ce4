"""The tuned constants of `auto`. One setting serves every problem.

They are tuned on `benchmarks/random_games.py`.
"""

# Refitting

WARM_UP = 48  # rewards: fewer decide neither a search for models nor the blend
GROWTH = 1.4  # a tree is grown again, and the pool renewed, when the samples grow by this factor
ENOUGH_SAMPLES = 3000  # to judge a cut by, or to suggest which covariates matter

# The forest

TREES = 16  # two vectors' worth for the processor; twice as many gained little
FOREST_BYTES = 2**27  # leaves grow larger rather than pass this
LEAF_SCALE = 0.14  # times √n: the samples in a leaf of the noisiest rewards
MOST_TRIES = 24  # random cuts, of which the best is kept
SLANTED_CUTS = 0.3  # the share along a sum or difference of two covariates, for correlated columns
FAVOUR = 3.0  # an axis whose cuts pay is tried up to this many times as often, and others as rarely
# How many rewards a parent's mean counts for in its child: few for sharp rewards, many for noisy.
STRENGTHS = (2.0, 20.0, 150.0)

# The blend

MEMORY_SHARE = 0.3  # errors fade over this share of the game so far, as the forecasters improve

# Exploring

CATCHING_UP = 0.15  # z² is 1 + this × the squared log of how much less an arm has been pulled
UNSEEN_TAIL = 0.5  # the largest rewards imagined for an arm, times that log; for long tails
FOREST_OPTIMISM = 0.2  # the forest's z; its leaves are far noisier than its shrunk forecasts
BATCH_JITTER = 0.7  # in standard deviations; it varies the pulls while rewards are awaited
REGION = 8.0  # times K·∛t: the samples in a region that the trees draw
SMALLEST_REGION = 250.0  # in samples; before that, optimism tries the arms anyway
REPEATED = 10.0  # times K: a value that was offered so often is a region of its own
HEADROOM = 0.1  # no pull is forced where the leader pays within this of the top of the scale
TRUSTED_PULLS = 8.0  # a region's first pulls count in full
CHANCE_SURPLUS = 1.5  # the surplus of later ones counts beyond so many standard errors
FORCED_IN_FLIGHT = 10.0  # with late rewards, forced pulls are paced to so many a delay

# The pool's models. Sizes are prior standard deviations, in probits.

LEVEL, SLOPE, KERNEL_AMPLITUDE = 0.35, 0.15, 0.55  # of the constant, linear and smooth parts
CONTRAST_SHARE = 0.2  # of KERNEL_AMPLITUDE, as arms that share a trend differ little
LENGTH = 0.18  # a kernel's, times √rank: about a wave across the cube
LENGTH_STEP = 1.4  # a search tries a kernel so much shorter or longer
CENTRE_SPACINGS = 0.6  # a shorter kernel would fall between its centres
MAX_CENTRES = 110  # a step costs their square; finer shapes are the forest's job
CENTRE_GROWTH = 12.0  # times the fourth root of the samples, which keeps short games fast
UNEXPLAINED = 0.02  # of the kernel, at which centres are enough; it falls with the samples
TRUST_IN_SIZES = 5.0  # in weights, so that a few samples do not sway a size
NOISE_FLOOR = 0.48  # of the typical variance: a forecast near 0 or 1 must not silence its reward
LEAST_DISPERSION = 0.005  # of a coin's variance: noiseless rewards still meet a wrong model

# How the pool's models are weighed. Prices are in nats.

WEIGHING_GAP = 32  # weights are renewed every t/32 rewards, and every 32 at the latest
LEAST_SHARE = 0.01  # a model with less is not asked, which saves time
PRICE = 2.5  # of a bolder guess: the forest, classes, a chosen basis; twice for a trend
PRICE_A_WEIGHT = 0.015  # of two equals, the one with fewer weights is faster
BLURRED_PRICE = 8.0  # blurred classes can mimic any arm, and write off the others
BLURRED_BELOW = 1.5  # the size of scores at which noise decides the class
DECISIVE = 18.0  # a lead that later rewards seldom overturn
CONTENDERS = 4  # so many kinds of model stay

# The search for better models

WORK_A_SAMPLE = 4e4  # multiply-adds; this bounds the mean step
SETUP_SAMPLES = 400  # a search or a fit costs as much again as so many samples
TURNS = 3  # Gauss–Newton steps a search; later searches go on from them
MAX_RANK = 5  # in more directions, a new smooth part needs more centres than it gets
MAX_CLASSES = 64  # a forecast of classes costs the square of their number
MAX_ENTRIES, COMPONENTS = 500_000, 40  # of K·d²; wider tables are seen through principal components
MAX_TURNED = 260  # entries of a basis; turning a larger one is too slow
