"""What users drive: `Optimizer`, `optimize`, and their `Result`."""

from .._moved import register

register(__name__)
