"""What the RQ and Celery workers run."""

import os

from celery import Celery

celery = Celery("tasks", broker=os.environ.get("QUEUE_URL"), backend=os.environ.get("QUEUE_URL"))


def add(a, b):
    return a + b


@celery.task
def total(numbers):
    return sum(numbers)


@celery.task
def square(n):
    return n * n
