<?php
// Laravel's apiResource, with API resources, sessions, CSRF and its rate limit.
// Usage: php -S 127.0.0.1:PORT laravel.php, in an empty folder, which gets its database and sessions.
require 'Illuminate/autoload.php';

use Illuminate\Database\Eloquent\Model;
use Illuminate\Foundation\Http\Middleware;
use Illuminate\Http\Request;
use Illuminate\Http\Resources\Json\JsonResource;
use Illuminate\Support\Facades\{Auth, DB, Route, Schema};

$_SERVER['SCRIPT_NAME'] = '/index.php';
$folder = getcwd();
$isNew = !file_exists("$folder/db.sqlite");
if ($isNew) {
    foreach (['bootstrap/cache', 'sessions', 'cache', 'uploads', 'resources/lang/en'] as $path) mkdir("$folder/$path", 0777, true);
    touch("$folder/db.sqlite");
    $messages = ['required' => 'The :attribute field is required.', 'exists' => 'The selected :attribute is invalid.',
        'max' => ['string' => 'The :attribute is too long.', 'file' => 'The :attribute is too large.'],
        'min' => ['numeric' => 'The :attribute must be at least :min.']];
    file_put_contents("$folder/resources/lang/en/validation.php", '<?php return ' . var_export($messages, true) . ';');
}

class User extends Illuminate\Foundation\Auth\User { public $timestamps = false; protected $guarded = []; }
class Line extends Model { public $timestamps = false; protected $guarded = ['id']; protected $casts = ['noteId' => 'int', 'qty' => 'int']; }
class Part extends Line { protected $hidden = ['note_id']; }
class Note extends Model
{
    public $timestamps = false;
    protected $guarded = ['id'];
    protected $with = ['parts'];
    protected $casts = ['due' => 'date:Y-m-d', 'price' => 'decimal:2'];
    public function parts() { return $this->hasMany(Part::class); }
}

class NoteController extends Illuminate\Routing\Controller
{
    public function index(Request $request)
    {
        $notes = Note::query()
            ->when($request->status, fn ($query, $status) => $query->where('status', $status))
            ->when($request->q, fn ($query, $text) => $query->whereRaw('instr(lower(title), lower(?))', [$text]))
            ->orderBy($request->input('sort', 'id'), $request->input('order', 'asc'))->orderBy('id');
        return JsonResource::collection($notes->paginate((int) (getenv('PAGE_SIZE') ?: 15)));
    }
    public function show(Note $note) { return new JsonResource($note); }
    public function store(Request $request) { return $this->save($request, new Note, 'required'); }
    public function update(Request $request, Note $note) { return $this->save($request, $note, 'sometimes|required'); }
    public function destroy(Note $note) { $note->delete(); return response()->noContent(); }

    public function close(Note $note)
    {
        abort_if($note->status === 'closed', 409, 'The note is closed already.');
        return new JsonResource(tap($note)->update(['status' => 'closed']));
    }

    private function save(Request $request, Note $note, string $presence)
    {
        abort_if($request->title === 'forbidden', 403, 'This action is unauthorized.');
        abort_if($request->title === 'bad', 400);
        $fields = $request->validate(['title' => "$presence|max:20", 'due' => 'nullable|date', 'price' => 'nullable|numeric',
            'status' => 'nullable', 'photo' => 'nullable|file|max:61440', 'parts' => 'array', 'parts.*.qty' => 'integer|min:1']);
        if ($request->hasFile('photo')) $fields['photo'] = '/files/' . $request->photo->move('uploads', uniqid())->getFilename();
        DB::transaction(function () use ($request, $note, $fields) {
            $note->fill(Illuminate\Support\Arr::except($fields, 'parts'))->save();
            if (!$request->has('parts')) return;
            $kept = array_map(fn ($part) => $note->parts()->updateOrCreate(['id' => $part['id'] ?? null], $part)->id, $request->parts);
            $note->parts()->whereNotIn('id', $kept)->delete();
        });
        return new JsonResource($note->refresh()->load('parts'));
    }
}

class LineController extends Illuminate\Routing\Controller
{
    public function index(Request $request)
    {
        $lines = Line::query()->when($request->noteId, fn ($query, $keys) => $query->whereIn('noteId', (array) $keys));
        return JsonResource::collection($lines->paginate());
    }
    public function show(Line $line) { return new JsonResource($line); }
    public function store(Request $request) { return $this->update($request, new Line); }
    public function destroy(Line $line) { $line->delete(); return response()->noContent(); }
    public function update(Request $request, Line $line)
    {
        $line->fill($request->validate(['noteId' => 'exists:notes,id', 'qty' => 'nullable|integer|min:1']))->save();
        return new JsonResource($line);
    }
}

class Authenticate extends Illuminate\Auth\Middleware\Authenticate {}
class Kernel extends Illuminate\Foundation\Http\Kernel
{
    protected $bootstrappers = [
        Illuminate\Foundation\Bootstrap\RegisterFacades::class,
        Illuminate\Foundation\Bootstrap\RegisterProviders::class,
        Illuminate\Foundation\Bootstrap\BootProviders::class,
    ];
    protected $middleware = [Middleware\ValidatePostSize::class, Middleware\TrimStrings::class, Middleware\ConvertEmptyStringsToNull::class];
    protected $middlewareGroups = ['web' => [
        Illuminate\Cookie\Middleware\EncryptCookies::class, Illuminate\Cookie\Middleware\AddQueuedCookiesToResponse::class,
        Illuminate\Session\Middleware\StartSession::class, Middleware\VerifyCsrfToken::class,
        Illuminate\Routing\Middleware\SubstituteBindings::class,
    ]];
    protected $routeMiddleware = ['auth' => Authenticate::class, 'throttle' => Illuminate\Routing\Middleware\ThrottleRequests::class];
}

error_reporting(E_ALL & ~E_DEPRECATED);
$app = new Illuminate\Foundation\Application($folder);
$parts = ['Auth', 'Cache', 'Cookie', 'Database', 'Encryption', 'Filesystem', 'Pagination', 'Session', 'Translation', 'Validation', 'View'];
$app->instance('env', 'production');
$app->instance('config', new Illuminate\Config\Repository([
    'app' => ['key' => str_repeat('k', 32), 'cipher' => 'AES-256-CBC', 'locale' => 'en', 'providers' => [
        ...array_map(fn ($part) => "Illuminate\\$part\\{$part}ServiceProvider", $parts),
        Illuminate\Hashing\HashServiceProvider::class, Illuminate\Foundation\Providers\FoundationServiceProvider::class,
    ]],
    'auth' => ['defaults' => ['guard' => 'web'], 'guards' => ['web' => ['driver' => 'session', 'provider' => 'users']],
        'providers' => ['users' => ['driver' => 'eloquent', 'model' => User::class]]],
    'cache' => ['default' => 'file', 'stores' => ['file' => ['driver' => 'file', 'path' => "$folder/cache"]]],
    'database' => ['default' => 'sqlite', 'connections' => ['sqlite' => ['driver' => 'sqlite', 'database' => "$folder/db.sqlite"]]],
    'logging' => ['default' => 'errors', 'channels' => ['errors' => ['driver' => 'errorlog']]],
    'session' => ['driver' => 'file', 'files' => "$folder/sessions", 'lifetime' => 120, 'cookie' => 'laravel_session', 'path' => '/',
        'domain' => null, 'secure' => false, 'expire_on_close' => false, 'encrypt' => false, 'lottery' => [0, 100]],
    'view' => ['paths' => [], 'compiled' => "$folder/cache"],
]));
$app->singleton(Illuminate\Contracts\Debug\ExceptionHandler::class, Illuminate\Foundation\Exceptions\Handler::class);
$app->instance('request', $request = Request::capture());
$kernel = $app->make(Kernel::class);
$kernel->bootstrap();

if ($isNew) {
    DB::unprepared('create table users (id integer primary key, password text, remember_token text);
        create table notes (id integer primary key autoincrement, title text, due date, price numeric, status text, photo text);
        create table parts (id integer primary key autoincrement, note_id integer, sku text, qty integer);
        create table lines (id integer primary key autoincrement, noteId integer, qty integer);');
    DB::transaction(function () {
        for ($n = 1; $n <= (int) getenv('ROWS'); $n++) DB::table('notes')->insert(['title' => "note $n", 'status' => $n % 2 ? 'open' : 'closed']);
    });
}

Route::middleware('web')->group(function () {
    Route::get('login', fn (Request $request) => Auth::login(User::firstOrCreate(['password' => 'x']), $request->has('remember')));
    Route::get('logout', function () { Auth::logout(); session()->invalidate(); });
    Route::get('stale-token', fn () => array_map('unlink', glob('sessions/*')))->withoutMiddleware('web');
    Route::get('files/{name}', fn ($name) => file_get_contents("uploads/$name"));
    Route::prefix('api')->middleware(['auth', 'throttle:' . (getenv('RATE') ?: 60) . ',1'])->group(function () {
        Route::apiResources(['notes' => NoteController::class, 'lines' => LineController::class]);
        Route::post('notes/{note}/close', [NoteController::class, 'close']);
    });
});
$kernel->terminate($request, tap($kernel->handle($request))->send());
