"""The heart that a chapter plays: a real one if the recordings are there."""

from .. import recordings, synth
from ..signals.sampling import band_pass
from ..signals.scene import Event

RATE = 4000  # Hz, that of the CirCor recordings


def example_heart(*, murmur: bool = False, seconds: float = 6) -> tuple[synth.Sound, str]:
    """A labelled heart at 4 kHz, and words that say what it is: real if the recordings are there.

    Neither real subject is in the networks' training set.
    """
    name, rate = "circor/33151_TV" if murmur else "circor/49561_PV", RATE
    if recordings.available("circor"):
        labelled = recordings.labelled_stretch(name)
        start = labelled[0].start
        seconds = min(seconds, labelled[-1].end - start)
        samples = recordings.load(name)[0][round(start * rate) :][: round(seconds * rate)]
        moved = (Event(e.name, e.start - start, e.end - start) for e in labelled)
        events = tuple(e for e in moved if e.end <= seconds)
        credit = f"CirCor heart {name.partition('/')[2]}"
        return synth.Sound(band_pass(samples, rate, 20, None), rate, events), credit
    if not murmur:
        return synth.heart(seconds, rate), "Simulated heart"
    heart = synth.heart(seconds, rate, murmur="ejection")
    valves = band_pass(heart.signal, rate, None, 130)
    fainter = valves + 0.4 * (heart.signal - valves)
    phases = tuple(e for e in heart.events if e.name != "murmur")  # as CirCor labels a heart
    return synth.Sound(fainter, rate, phases), "Simulated heart with a faint murmur"
