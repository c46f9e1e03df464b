"""The continuous-time model of Pedersen & Berg (2017), which SPiCT fits."""
