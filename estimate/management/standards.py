"""The standards by which a harvest control rule is judged, in a projection and in a closed loop."""

LIMIT_BIOMASS = 0.3  # as a share of Bmsy: the limit reference point of ICES and SPiCT
TRIGGER_BIOMASS = 0.5  # as a share of Bmsy: their MSY Btrigger, below which F is to be reduced
# The highest acceptable probability of a biomass below the limit, which is the ICES standard. A projection
# holds the probability that the stock cannot supply a catch to the same standard.
ACCEPTABLE_RISK = 0.05
