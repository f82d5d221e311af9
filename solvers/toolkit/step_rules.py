"""The scalar rules of Mehrotra's iteration, which the NumPy loop and the compiled one share."""

MOST_CENTRING = 0.25  # σ = left · min(left², this), where the predictor leaves `left` of the way
SHORT_PREDICTOR = 0.1  # the curvature of a shorter one is damped, since most of it is never met
# A step goes this share of the way to the boundary, and up to this much more if the way is long.
LEAST_SHARE, FURTHER_SHARE = 0.9, 0.098
SHORTEST = 1e-10  # a step, or an embedding's unit, that is as good as 0
# A direction may miss the equations by a share of the residual, of μ, or of the point's rounding.
OF_RESIDUAL, OF_MU, OF_UNIT = 1e-3, 1e-4, 1e-15
PROGRESS = 0.6  # the share that is left of the residual or of μ after a few useful iterations
LATE = 1e-7  # an error from which the iteration is either fast or at its end
EARLY_PATIENCE, LATE_PATIENCE = 10, 5  # iterations without progress, before that error and after
# From a start that is large enough, the first five steps are 0.7 or longer, and none is below 0.2.
EARLY, SHORT, JAMMED = 5, 0.65, 0.15
