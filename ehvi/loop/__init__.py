"""What users drive: `Optimizer`, `optimize`, and their `Result`."""

from . import moved

moved.register()
