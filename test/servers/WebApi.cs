// ASP.NET Web API on Mono: its routing, binding, DataAnnotations, [Authorize] and Json.NET. Usage: WebApi.exe PORT
// Mono has neither Entity Framework nor OWIN. The actions follow the scaffold's, and `Host` does what OWIN's cookies do.
using System;
using System.Collections.Generic;
using System.ComponentModel.DataAnnotations;
using System.IO;
using System.Linq;
using System.Net;
using System.Net.Http;
using System.Security.Principal;
using System.Threading;
using System.Threading.Tasks;
using System.Web.Http;

public class Entity { public int id { get; set; } public byte[] rowVersion { get; set; } }
public class Part { public int id { get; set; } public string sku { get; set; } [Range(1, 99)] public int qty { get; set; } }
public class Line : Entity { public int noteId { get; set; } [Range(1, 99)] public int? qty { get; set; } }
public class Note : Entity
{
    [Required, StringLength(20)] public string title { get; set; }
    public DateTime? due { get; set; }
    public DateTimeOffset? seen { get; set; }
    public decimal? price { get; set; }
    public string status { get; set; }
    public byte[] photo { get; set; }
    public List<Part> parts { get; set; }
}

[Authorize]
public abstract class Scaffold<T> : ApiController where T : Entity
{
    protected static readonly SortedDictionary<int, T> Rows = new SortedDictionary<int, T>();
    protected static int LastId;

    public T Get(int id)
    {
        if (!Rows.ContainsKey(id)) throw new HttpResponseException(new HttpResponseMessage(HttpStatusCode.NotFound));
        return Rows[id];
    }

    public HttpResponseMessage Post(T item)
    {
        var refusal = Check(item);
        if (refusal != null) return refusal;
        item.id = ++LastId;
        return Request.CreateResponse(HttpStatusCode.Created, Save(item));
    }

    public HttpResponseMessage Put(int id, T item)
    {
        var refusal = Check(item);
        if (refusal != null) return refusal;
        if (id != item.id) return new HttpResponseMessage(HttpStatusCode.BadRequest);
        // The scaffold lets Entity Framework's DbUpdateConcurrencyException through.
        if (item.rowVersion == null || !Get(id).rowVersion.SequenceEqual(item.rowVersion)) throw new InvalidOperationException();
        Save(item);
        return new HttpResponseMessage(HttpStatusCode.NoContent);
    }

    public T Delete(int id) { var item = Get(id); Rows.Remove(id); return item; }

    protected virtual T Save(T item) { item.rowVersion = Guid.NewGuid().ToByteArray(); return Rows[item.id] = item; }

    protected virtual HttpResponseMessage Check(T item)
    {
        if (ModelState.IsValid) return null;
        var errors = ModelState.ToDictionary(each => each.Key, each => each.Value.Errors.Select(error => error.ErrorMessage).ToArray());
        var body = new Dictionary<string, object> { { "Message", "The request is invalid." }, { "ModelState", errors } };
        return Request.CreateResponse(HttpStatusCode.BadRequest, body);
    }
}

public class LinesController : Scaffold<Line> { public IEnumerable<Line> Get() { return Rows.Values.ToList(); } }

public class NotesController : Scaffold<Note>
{
    public IEnumerable<Note> Get()
    {
        var status = Request.RequestUri.ParseQueryString()["status"];
        return Rows.Values.Where(note => status == null || note.status == status).ToList();
    }

    public static Note Close(int id) { Rows[id].status = "closed"; Rows[id].rowVersion = Guid.NewGuid().ToByteArray(); return Rows[id]; }
    public static bool IsClosed(int id) { return Rows[id].status == "closed"; }

    protected override Note Save(Note note)
    {
        foreach (var part in note.parts ?? new List<Part>()) if (part.id == 0) part.id = ++LastId + 1000;
        return base.Save(note);
    }

    protected override HttpResponseMessage Check(Note note)
    {
        if (note != null && note.title == "bad") return new HttpResponseMessage(HttpStatusCode.BadRequest);
        if (note != null && note.title == "forbidden") return new HttpResponseMessage(HttpStatusCode.Unauthorized);
        return base.Check(note);
    }
}

[Authorize]
public class CloseController : ApiController
{
    public HttpResponseMessage Post(int id)
    {
        if (!NotesController.IsClosed(id)) return Request.CreateResponse(HttpStatusCode.OK, NotesController.Close(id));
        return Request.CreateResponse(HttpStatusCode.BadRequest, new Dictionary<string, string> { { "Message", "The note is closed already." } });
    }
}

public class Host : HttpServer
{
    Host(HttpConfiguration config) : base(config) { }

    public static void Main(string[] args)
    {
        var config = new HttpConfiguration();
        config.Routes.MapHttpRoute("close", "api/notes/{id}/close", new { controller = "close" });
        config.Routes.MapHttpRoute("default", "api/{controller}/{id}", new { id = RouteParameter.Optional });
        var host = new Host(config);
        var listener = new HttpListener();
        listener.Prefixes.Add("http://127.0.0.1:" + args[0] + "/");
        listener.Start();
        while (true)
        {
            var context = listener.GetContext();
            try { host.Answer(context.Request, context.Response); context.Response.Close(); }
            catch (Exception error) { Console.Error.WriteLine(error); context.Response.Abort(); }
        }
    }

    void Answer(HttpListenerRequest incoming, HttpListenerResponse outgoing)
    {
        outgoing.KeepAlive = false;
        if (!incoming.Url.AbsolutePath.StartsWith("/api/"))
        {
            outgoing.AddHeader("Set-Cookie", "user=" + (incoming.Url.AbsolutePath == "/login" ? "clerk" : "") + "; Path=/");
            if (incoming.Url.AbsolutePath == "/favicon.ico") outgoing.Headers.Remove("Set-Cookie");
            outgoing.ContentType = "text/html";
            using (var page = new StreamWriter(outgoing.OutputStream)) page.Write("<input type=hidden name=__RequestVerificationToken value=token>");
            return;
        }
        var isLoggedIn = (incoming.Headers["Cookie"] ?? "").Contains("user=clerk");
        Thread.CurrentPrincipal = new GenericPrincipal(new GenericIdentity(isLoggedIn ? "clerk" : ""), null);
        var body = new MemoryStream();
        incoming.InputStream.CopyTo(body);
        var request = new HttpRequestMessage(new HttpMethod(incoming.HttpMethod), incoming.Url) { Content = new ByteArrayContent(body.ToArray()) };
        if (incoming.ContentType != null) request.Content.Headers.TryAddWithoutValidation("Content-Type", incoming.ContentType);
        request.Headers.TryAddWithoutValidation("Accept", incoming.Headers["Accept"]);
        var response = SendAsync(request, CancellationToken.None).Result;
        outgoing.StatusCode = (int)response.StatusCode;
        if (outgoing.StatusCode == 401 && incoming.Headers["X-Requested-With"] == "XMLHttpRequest")
        {
            outgoing.StatusCode = 200;
            outgoing.AddHeader("X-Responded-JSON", "{\"status\":401,\"headers\":{\"location\":\"/Account/Login\"}}");
        }
        if (response.Content == null) return;
        var bytes = response.Content.ReadAsByteArrayAsync().Result;
        outgoing.ContentType = "application/json";
        outgoing.OutputStream.Write(bytes, 0, bytes.Length);
    }
}
