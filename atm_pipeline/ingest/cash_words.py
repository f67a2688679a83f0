"""The words that tell one figure of cash from another, and one kind of visit from another.

Each is a text of words, in which * stands for any letters. They are compared without case or accents.
"""

from atm_pipeline.ingest import vocabulary as known

BALANCE = """ balance* bal bakiye* *saldo* solde* *bestand остат* giacenza encaisse stan zůstatek sisa level
    remaining cashposition stock onhand inventory kalan mevcut *余额* *残高* """
OPENING = """ open* start* begin* bod sod morning initial* inicial* iniziale ouverture anfang* eröffnung* awal
    açılış* devir devreden начал* входящ* początk* previous prev prior anterior yesterday* broughtforward
    abertura apertura otwarcia ingående """
CLOSING = " closing close closed end ending eod final* cierre clôture endbestand schluss* kapanış* конец "
LOADED = " load loaded loads loading yükle* *ladung cargado carga chargé chargée chargement caricato загру* "
ADDED = """ added add adds addition* topup* toppedup replenish* refill* deliver* putin brought befüll*
    *füllung *gefüllt *liefer* zugang eklenen ikmal* abastec* recarga* reposi* suprimento* *approvision*
    recharg* ajout* añadid* riforn* пополн* zasil* *gevuld påfyll* """
RETURNED = """ return* removed takenout unload* offload* withdrawn collected pickup pickedup retour* rück*
    entnahme entnommen iade* devuel* devol* retirado recolh* ritirat* выгру* изъят* возвра* zwrot*
    décharg* """
FOUND = " found residu* rest *restbe* remain* left* before pre vor antes avant remanente* sobrante* kalan "
PLANNED = " planned ordered requested booked geplant* bestell* planlanan solicitad* "
ACTUAL = f" {' '.join(known.ACTUAL)} "
AFTER = " after post new nach después après apos dopo sonra* после "
BIN = " bin *deposit* dépôt einzahl* cashin reject* retract* purge* divert* rechaz* rejet* yatırma* отбрак* "
PAYABLE = " available avail dispensable payable verfügbar* disponib* "
CASSETTE = " casset* cass cas cst kassett* kaset* caset* gaveta* кассет* canister hopper slot drawer "
NOTE = " denom* notevalue facevalue billvalue stückelung nennwert küpür* coupure taglio cédula номинал "
TIME = f" timestamp *zeit ora tijd godzina {' '.join(known.CLOCK)} "
FLOW = f" dispens?d paid {' '.join(known.WITHDRAWAL - {'withdrawn', 'retirado'})} "
# A figure with one of these words is no sum of cash at a moment, whatever else its header says.
NO_CASH = f" bills *notes cassettes cost fee {' '.join(known.COUNT | known.IDENTIFIER | known.NO_LEVEL)} "

NOT = " not no non nicht не değil não pas niet nie "
CANCELLED = """ cancel* cxl reject* void* declined refused denied withdrawn deleted draft revers* *storn*
    abgesagt abgelehnt iptal* reddedil* anula* rechaz* rejet* rejeit* отмен* отклон* anulow* *annul* """
MISSED = """ missed fail* noshow noaccess abort* unsuccessful incomplete skipped notdone notcompleted notmade
    notdelivered notloaded notexecuted fehlgeschlagen ausgefallen başarısız yapılmadı fallid* échou* échec """
MOVED = " moved resched* postpon* defer* verschoben ertelen* reprogram* aplazad* reporté reportée перенес* "
MAINTENANCE = """ maint* repair* flm slm engineer* techni* técnic* inspect* cleaning fault jam paper audit
    wartung* reparat* störung bakım* arıza* manten* manuten* entretien ремонт* onderhoud """
DONE = """ done complet* made delivered executed finished closed loaded replenished actual partial* ok posted
    success* erledigt abgeschlossen durchgeführt ausgeführt tamam* yapıldı başarılı realiza* conclu* terminé
    terminée terminad* effectu* réalis* eseguit* выполн* заверш* wykonan* uitgevoerd voltooid """
BOOKED = """ booked plan* schedul* order* confirmed pending open new requested approved accepted assigned
    dispatched inprogress intransit enroute geplant offen bestätigt beauftragt bekl* programad* pend*ente
    agendad* prévu* pianificat* заплан* zaplan* gepland """
ORDINARY = " swap* exchange fill* cash cit regular routine standard normal emergency urgent adhoc "
INVALID = " err* invalid fail* timeout offline stale estimat* forecast* projected fehler* hata* "
SOUND = " ok online active normal valid low empty full up good actual counted current approved success* "
