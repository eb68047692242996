"""Streaming R-peak detection; docs/methods/qrs.md describes the method."""

from flowlab.dsp.qrs.detector import LeadDetector, QrsDetector, RPeak

__all__ = ["LeadDetector", "QrsDetector", "RPeak"]
