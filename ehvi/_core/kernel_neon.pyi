from .kernel_portable import score as score
