"""One experiment from its settings to its report: new, resumed or replayed."""
