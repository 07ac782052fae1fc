"""Django REST framework's usual ModelViewSet, with sessions and CSRF. Usage: drf.py PORT DATABASE"""
import sys
import django
from django.conf import settings

settings.configure(
    DEBUG=True, SECRET_KEY='test', ROOT_URLCONF='__main__', ALLOWED_HOSTS=['*'], USE_TZ=True, TIME_ZONE='UTC',
    DEFAULT_AUTO_FIELD='django.db.models.AutoField',
    DATABASES={'default': {'ENGINE': 'django.db.backends.sqlite3', 'NAME': sys.argv[2]}},
    INSTALLED_APPS=['django.contrib.auth', 'django.contrib.contenttypes', 'django.contrib.sessions', 'rest_framework'],
    MIDDLEWARE=[
        'django.contrib.sessions.middleware.SessionMiddleware',
        'django.middleware.common.CommonMiddleware',
        'django.middleware.csrf.CsrfViewMiddleware',
        'django.contrib.auth.middleware.AuthenticationMiddleware',
    ],
    REST_FRAMEWORK={
        'DEFAULT_PERMISSION_CLASSES': ['rest_framework.permissions.IsAuthenticated'],
        'DEFAULT_PAGINATION_CLASS': 'rest_framework.pagination.PageNumberPagination',
        'PAGE_SIZE': 2,
    },
)
django.setup()

from django.contrib import auth
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connection, models
from django.http import HttpResponse
from django.middleware.csrf import get_token
from django.urls import include, path
from rest_framework import routers, serializers, viewsets


class Note(models.Model):
    title = models.CharField(max_length=20)
    due = models.DateField(null=True)
    price = models.DecimalField(max_digits=8, decimal_places=2, null=True)

    class Meta:
        app_label = 'notes'


class Line(models.Model):
    noteId = models.ForeignKey(Note, on_delete=models.PROTECT)

    class Meta:
        app_label = 'notes'


def log_in(request):
    auth.login(request, User.objects.get_or_create(username='test')[0])
    get_token(request)
    return HttpResponse()


def log_out(request):
    auth.logout(request)
    return HttpResponse()


router = routers.SimpleRouter()
for name, model in [('notes', Note), ('lines', Line)]:
    meta = type('Meta', (), {'model': model, 'fields': '__all__'})
    serializer = type('Serializer', (serializers.ModelSerializer,), {'Meta': meta})
    members = {'queryset': model.objects.order_by('id'), 'serializer_class': serializer}
    router.register(name, type('ViewSet', (viewsets.ModelViewSet,), members))
urlpatterns = [path('login', log_in), path('logout', log_out), path('api/', include(router.urls))]

call_command('migrate', verbosity=0)
with connection.schema_editor() as editor:
    editor.create_model(Note)
    editor.create_model(Line)
call_command('runserver', f'127.0.0.1:{sys.argv[1]}', use_reloader=False)
