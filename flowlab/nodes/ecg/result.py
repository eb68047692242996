"""What the ECG branch reports for a beat."""

from dataclasses import dataclass
from typing import ClassVar

from flowlab.core.records import MISSING, label, parameter, point, quick_to_make


@quick_to_make
@dataclass(frozen=True)
class EcgResult:
    """The waves of one beat."""

    trends: ClassVar = ()

    t_p: float = point("Peak of the P wave")
    t_qrs_on: float = point("Onset of the QRS complex")
    t_q: float = point("Peak of the Q wave; the onset of the QRS complex if it has no Q wave")
    t_s: float = point("Peak of the S wave")
    t_t: float = point("Peak of the T wave")
    t_t_end: float = point("End of the T wave")
    ecg_quality: str = label("ok, artefact or missing", MISSING)
    QTTime: float = parameter("ms", "From Q to the peak of T")
    PQTime: float = parameter("ms", "From the peak of P to Q")
    QSTime: float = parameter("ms", "From Q to S")
    QRTime: float = parameter("ms", "From Q to R")
    QT: float = parameter("ms", "From the onset of QRS to the end of T")
    QTc: float = parameter("ms", "QT corrected for heart rate after Fridericia")
    PAmplitude: float = parameter("mV", "Height of P above the isoelectric line")
    QAmplitude: float = parameter("mV", "Height of Q above the isoelectric line")
    RAmplitude: float = parameter("mV", "Height of R above the isoelectric line")
    SAmplitude: float = parameter("mV", "Height of S above the isoelectric line")
    TAmplitude: float = parameter("mV", "Height of T above the isoelectric line")
