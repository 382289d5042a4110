"""Theory, run records, scoring and reports. Nothing here touches samples."""
