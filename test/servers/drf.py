"""Django REST framework's usual ModelViewSet, with sessions, CSRF and django-filter. Usage: drf.py PORT DATABASE"""
import os
import sys
import django
from django.conf import settings

ENV = os.environ.get
settings.configure(
    DEBUG=True, SECRET_KEY='test', ROOT_URLCONF='__main__', ALLOWED_HOSTS=['*'], USE_TZ=True, TIME_ZONE='UTC',
    LANGUAGE_CODE=ENV('LANGUAGE_CODE', 'en'), MEDIA_ROOT='files', MEDIA_URL='/files/',
    DEFAULT_AUTO_FIELD='django.db.models.AutoField',
    DATABASES={'default': {'ENGINE': 'django.db.backends.sqlite3', 'NAME': sys.argv[2], 'ATOMIC_REQUESTS': False}},
    INSTALLED_APPS=['django.contrib.auth', 'django.contrib.contenttypes', 'django.contrib.sessions', 'rest_framework'],
    MIDDLEWARE=[
        'django.contrib.sessions.middleware.SessionMiddleware',
        'django.middleware.common.CommonMiddleware',
        'django.middleware.csrf.CsrfViewMiddleware',
        'django.contrib.auth.middleware.AuthenticationMiddleware',
    ],
    REST_FRAMEWORK={
        'DEFAULT_PERMISSION_CLASSES': ['rest_framework.permissions.' + ENV('PERMISSION', 'IsAuthenticated')],
        'DEFAULT_PAGINATION_CLASS': 'rest_framework.pagination.' + ENV('PAGINATION', 'PageNumberPagination'),
        'DEFAULT_FILTER_BACKENDS': [
            'django_filters.rest_framework.DjangoFilterBackend',
            'rest_framework.filters.SearchFilter',
            'rest_framework.filters.OrderingFilter',
        ],
        'PAGE_SIZE': int(ENV('PAGE_SIZE', 2)),
    },
)
django.setup()

from django.conf.urls.static import static
from django.contrib import auth
from django.contrib.auth.models import User
from django.core.management import call_command
from django.core.validators import MinValueValidator
from django.db import connection, models, transaction
from django.http import HttpResponse
from django.middleware.csrf import get_token
from django.urls import include, path
from rest_framework import exceptions, routers, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.response import Response


class Model(models.Model):
    class Meta:
        abstract = True
        app_label = 'notes'
        ordering = ['id']


class Note(Model):
    title = models.CharField(max_length=20, db_index=True)
    due = models.DateField(null=True, db_index=True)
    price = models.DecimalField(max_digits=8, decimal_places=2, null=True)
    status = models.CharField(max_length=20, null=True, db_index=True)
    photo = models.FileField(null=True)


class Part(Model):
    note = models.ForeignKey(Note, related_name='parts', on_delete=models.CASCADE)
    sku = models.CharField(max_length=20)
    qty = models.IntegerField(validators=[MinValueValidator(1)])


class Line(Model):
    noteId = models.ForeignKey(Note, on_delete=models.PROTECT)
    qty = models.IntegerField(null=True, validators=[MinValueValidator(1)])


class PartSerializer(serializers.ModelSerializer):
    id = serializers.IntegerField(required=False)

    class Meta:
        model = Part
        fields = ['id', 'sku', 'qty']


class NoteSerializer(serializers.ModelSerializer):
    parts = PartSerializer(many=True, required=False)

    class Meta:
        model = Note
        fields = '__all__'

    def validate(self, fields):
        if fields.get('title') == 'forbidden':
            raise exceptions.PermissionDenied()
        if fields.get('title') == 'bad':
            raise exceptions.ParseError()
        return fields

    def create(self, fields):
        return self.update(Note(), fields)

    @transaction.atomic
    def update(self, note, fields):
        parts = fields.pop('parts', None)
        note = super().update(note, fields)
        if parts is not None:
            kept = [note.parts.update_or_create(id=part.pop('id', None), defaults=part)[0].id for part in parts]
            note.parts.exclude(id__in=kept).delete()
        return note


class Notes(viewsets.ModelViewSet):
    queryset = Note.objects.prefetch_related('parts')
    serializer_class = NoteSerializer
    search_fields = ['title']
    filterset_fields = {name: ['exact', 'in', 'gt', 'gte', 'lt', 'lte', 'isnull'] for name in ['id', 'status', 'due']}

    @action(detail=True, methods=['post'])
    def close(self, request, pk):
        note = self.get_object()
        if note.status == 'closed':
            raise exceptions.ValidationError('The note is closed already.')
        note.status = 'closed'
        note.save()
        return Response(self.get_serializer(note).data)


class LineSerializer(serializers.ModelSerializer):
    class Meta:
        model = Line
        fields = '__all__'


class Lines(viewsets.ModelViewSet):
    queryset = Line.objects.all()
    serializer_class = LineSerializer
    filterset_fields = {'id': ['exact', 'in'], 'noteId': ['exact', 'in']}


def log_in(request):
    auth.login(request, User.objects.get_or_create(username='test')[0])
    get_token(request)
    return HttpResponse()


def log_out(request):
    auth.logout(request)
    return HttpResponse()


def spoil_token(request):
    response = HttpResponse()
    response.delete_cookie('csrftoken')
    return response


router = routers.SimpleRouter()
router.register('notes', Notes)
router.register('lines', Lines)
urlpatterns = [
    path('login', log_in), path('logout', log_out), path('stale-token', spoil_token), path('api/', include(router.urls)),
    *static('/files/', document_root='files'),
]

call_command('migrate', verbosity=0)
with connection.schema_editor() as editor:
    for model in [Note, Part, Line]:
        editor.create_model(model)
    editor.execute(
        """with recursive numbers(n) as (select 1 union all select n + 1 from numbers where n < %s)
        insert into notes_note (title, due, status, photo)
        select 'note ' || n, date('2020-01-01', (n * 7 %% 2000) || ' days'), iif(n %% 2, 'open', 'closed'), ''
        from numbers where n <= %s""", [int(ENV('ROWS', 0))] * 2)
call_command('runserver', f'127.0.0.1:{sys.argv[1]}', use_reloader=False)
