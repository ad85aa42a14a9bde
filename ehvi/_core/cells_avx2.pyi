from .cells_portable import estimate as estimate
