from .ranked import Ranked

class DominanceIndex:
    def __init__(self, ranked: Ranked) -> None: ...
