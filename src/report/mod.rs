//! Outcomes and diagnostics as text, JSON, tables and plots.
