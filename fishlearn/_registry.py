"""The registry of estimators.

It names the classes and does not import them, so that the command's help can list the
methods without waiting for scikit-learn.
"""

# Each method's class in `fishlearn`. A class that has several of these names is told
# which by its parameter `method`. The first for each kind of tally is its default.
METHODS = {
    "spline": "SplineSelectivity",
    "logistic": "LogisticSelectivity",
    "binned": "BinnedSelectivity",
    "bayesian": "BayesianHuggins",
    "huggins": "HugginsLengthFreq",
    "huggins-average": "HugginsModelAverage",
    "chapman": "ChapmanEstimator",
    "petersen": "ChapmanEstimator",
    "ricker": "ChapmanEstimator",
    "bailey": "ChapmanEstimator",
    "schnabel": "SchnabelEstimator",
    "schumacher-eschmeyer": "SchnabelEstimator",
    "darroch": "DarrochEstimator",
    "double-tag": "DoubleTagEstimator",
    "chao": "ChaoEstimator",
    "jackknife": "JackknifeEstimator",
    "zippin": "ZippinRemoval",
    "carle-strub": "CarleStrubRemoval",
    "schnute": "SchnuteRemoval",
    "hierarchical": "HierarchicalRemoval",
    "leslie": "LeslieDepletion",
    "delury": "DeLuryDepletion",
    "gould-pollock": "GouldPollockDepletion",
}
