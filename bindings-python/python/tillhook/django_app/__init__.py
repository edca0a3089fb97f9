"""The Django app that makes tillhook's tables: add `tillhook.django_app` to INSTALLED_APPS."""
