# mypy: disable-error-code="import-untyped, misc"
from django.apps import AppConfig


class TillhookConfig(AppConfig):
    name = "tillhook.django_app"
    label = "tillhook"
