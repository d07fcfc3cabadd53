"""What people read: an audit as text, JSON, CSV or HTML, explanations, comparisons and plots."""
