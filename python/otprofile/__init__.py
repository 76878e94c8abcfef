from ._profile import Profile
from ._solve import solve, solve_sample
