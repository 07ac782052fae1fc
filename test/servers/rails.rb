# The JSON actions of a Rails scaffold, with a session and CSRF. Usage: rails.rb PORT DATABASE
ENV['RAILS_ENV'] = 'production'
require 'logger'
require 'rails'
require 'action_controller/railtie'
require 'active_record'
require 'webrick'

class App < Rails::Application
  config.root = File.dirname(ARGV[1])
  config.secret_key_base = 'test' * 16
  config.eager_load = false
  config.logger = Logger.new(nil)
  config.hosts.clear
  config.action_controller.default_protect_from_forgery = !ENV['API_ONLY']
  config.action_dispatch.rescue_responses.merge!('ActiveRecord::RecordNotFound' => :not_found, 'ActiveRecord::RecordInvalid' => :unprocessable_entity)
end
App.initialize!
App.routes.draw do
  get '/login', to: 'sessions#create'
  get '/logout', to: 'sessions#destroy'
  get '/stale-token', to: 'sessions#destroy'
  get '/files/:name', to: 'sessions#file'
  scope('/api') do
    resources(:notes) { post :close, on: :member }
    resources :lines
  end
end

ActiveRecord::Base.establish_connection(adapter: 'sqlite3', database: ARGV[1], timeout: 5000, pool: 50)
ActiveRecord::Schema.verbose = false
ActiveRecord::Schema.define do
  create_table(:notes) { |t| t.string :title; t.date :due; t.decimal :price; t.string :status; t.string :photo }
  create_table(:parts) { |t| t.references :note; t.string :sku; t.integer :qty }
  create_table(:lines) { |t| t.integer :noteId; t.integer :qty }
end

class Note < ActiveRecord::Base
  validates :title, presence: true, length: { maximum: 20 }
  has_many :parts, dependent: :destroy, index_errors: true
  accepts_nested_attributes_for :parts, allow_destroy: true

  def photo=(upload)
    return super unless upload.respond_to?(:tempfile)

    name = SecureRandom.hex
    IO.copy_stream(upload.tempfile, name)
    super("/files/#{name}")
  end

  def as_json(_options = nil)
    super(include: { parts: { except: :note_id } })
  end
end

class Part < ActiveRecord::Base
  belongs_to :note
  validates :qty, numericality: { greater_than: 0 }
end

class Line < ActiveRecord::Base
  belongs_to :note, foreign_key: :noteId, optional: false
  validates :qty, numericality: { greater_than: 0 }, allow_nil: true
end

class SessionsController < ActionController::Base
  def create
    render html: ENV['API_ONLY'] ? '' : %(<meta name="csrf-token" content="#{form_authenticity_token}">).html_safe
  end

  def file
    send_file File.basename(params[:name])
  end

  def destroy
    reset_session
    head :ok
  end
end

class ScaffoldController < ActionController::Base
  around_action { |_, action| ActiveRecord::Base.connection_pool.with_connection { action.call } }

  def index
    render json: model.where(params.permit(:status)).order(:id)
  end

  def show
    render json: model.find(params[:id])
  end

  def create
    save model.new(fields), :created
  end

  def update
    save model.find(params[:id]).tap { |record| record.assign_attributes(fields) }, :ok
  end

  def destroy
    model.find(params[:id]).destroy
    head :no_content
  end

  private

  def model
    controller_name.classify.constantize
  end

  def fields
    params.require(controller_name.singularize).permit(*(model.column_names - ['id']), parts_attributes: %i[id sku qty _destroy])
  end

  def save(record, status)
    return head(:forbidden) if record.try(:title) == 'forbidden'
    # The same reply as that of a `create!` which fails.
    Note.create! if record.try(:title) == 'bad'
    return render(json: record, status: status) if record.save

    render json: record.errors, status: :unprocessable_entity
  end
end

class NotesController < ScaffoldController
  wrap_parameters format: [:json]

  def close
    note = Note.find(params[:id])
    return render(json: { base: ['The note is closed already.'] }, status: :conflict) if note.status == 'closed'

    note.update!(status: 'closed')
    head :no_content
  end
end

class LinesController < ScaffoldController
  wrap_parameters format: [:json]
end

Rack::Handler::WEBrick.run(App, Host: '127.0.0.1', Port: ARGV[0].to_i, AccessLog: [], Logger: WEBrick::Log.new(File::NULL))
