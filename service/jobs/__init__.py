"""Durable background jobs on DBOS.

The API puts a job in the `store`. A `supervisor` keeps `worker` processes alive, and they run it.
"""
