"""From events to array state, assessments and recommendations."""
