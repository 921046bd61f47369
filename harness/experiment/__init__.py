"""Experiments: many runs, saved as they end, resumed after a kill, and spread over processes.

outcomes = run_tasks([Task(instance, "exact", reference=True), Task(instance, "sa", seed=1)])
Report(title, [tables, notes, figures], provenance(outcomes), runs_frame(outcomes))
"""
