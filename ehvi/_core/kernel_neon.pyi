from .kernel_portable import front_slopes as front_slopes
from .kernel_portable import score as score
