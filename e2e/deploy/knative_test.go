package deploy

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"knative.dev/pkg/apis"
	duckv1 "knative.dev/pkg/apis/duck/v1"
	servingv1 "knative.dev/serving/pkg/apis/serving/v1"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
	"sigs.k8s.io/yaml"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// Eventing's Go module is not used, so these have the fields of its v1 API that the manifests need.
type (
	resource[Spec any] struct {
		metav1.TypeMeta
		Metadata metav1.ObjectMeta `json:"metadata"`
		Spec     Spec              `json:"spec"`
	}
	pingSource struct {
		duckv1.SourceSpec
		Schedule string `json:"schedule"`
		Timezone string `json:"timezone"`
	}
	trigger struct {
		Broker string `json:"broker"`
		Filter struct {
			Attributes map[string]string `json:"attributes"`
		} `json:"filter"`
		Subscriber duckv1.Destination `json:"subscriber"`
	}
	broker struct {
		Delivery struct {
			Retry         int    `json:"retry"`
			BackoffPolicy string `json:"backoffPolicy"`
			BackoffDelay  string `json:"backoffDelay"`
		} `json:"delivery"`
	}
	sinkBinding struct {
		duckv1.SourceSpec
		duckv1.BindingSpec
	}
)

// manifests builds the kustomization, and strictly decodes the resources of one kind, by name.
func manifests[T any](t testing.TB, kind string) map[string]*T {
	all := map[string]*T{}
	for _, r := range Must(krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), root+"/knative"))(t).Resources() {
		if r.GetKind() == kind {
			all[r.GetName()] = new(T)
			NoError(t, yaml.UnmarshalStrict(Must(r.AsYAML())(t), all[r.GetName()]))
		}
	}
	return all
}

func expectHardened(t *testing.T, c corev1.Container) {
	t.Helper()
	if s := c.SecurityContext; !*s.RunAsNonRoot || !*s.ReadOnlyRootFilesystem || *s.AllowPrivilegeEscalation || s.Capabilities.Drop[0] != "ALL" {
		t.Errorf("%s runs with %v", c.Image, s)
	}
}

// given returns what a pod gets. It may take secrets only from the Secret of its own name.
func given(t *testing.T, name string, pod corev1.PodSpec) environment {
	maps, env := manifests[corev1.ConfigMap](t, "ConfigMap"), environment{plain: map[string]string{}, secret: map[string]string{}}
	for _, v := range pod.Containers[0].Env {
		switch from := v.ValueFrom; {
		case from == nil:
			env.plain[v.Name] = v.Value
		case from.ConfigMapKeyRef != nil:
			env.plain[v.Name] = maps[from.ConfigMapKeyRef.Name].Data[from.ConfigMapKeyRef.Key]
		case from.SecretKeyRef.Name == name:
			env.secret[v.Name] = from.SecretKeyRef.Key
		default:
			t.Errorf("%s takes %s from another's Secret", name, v.Name)
		}
	}
	for _, mount := range pod.Containers[0].VolumeMounts {
		volume := pod.Volumes[slices.IndexFunc(pod.Volumes, func(v corev1.Volume) bool { return v.Name == mount.Name })]
		switch {
		case volume.ConfigMap == nil:
		case volume.ConfigMap.Name == "cdr-public-keys": // the operator makes it
			env.files = append(env.files, publicKeys(mount.MountPath)...)
		default:
			for file, text := range maps[volume.ConfigMap.Name].Data {
				Must(config.Parse(file, []byte(text)))(t)
				env.files = append(env.files, mount.MountPath+"/"+file)
			}
		}
	}
	return env
}

func TestKnativeServices(t *testing.T) {
	services, accounts := manifests[servingv1.Service](t, "Service"), manifests[corev1.ServiceAccount](t, "ServiceAccount")
	binding := manifests[resource[sinkBinding]](t, "SinkBinding")["cdr"].Spec
	if len(services) != len(catalog.All()) {
		t.Fatalf("%d Services for %d functions", len(services), len(catalog.All()))
	}
	for _, f := range catalog.All() {
		service := services[f.Name]
		service.SetDefaults(t.Context())
		if err := service.Validate(t.Context()).Filter(apis.ErrorLevel); err != nil {
			t.Errorf("%s: %v", f.Name, err)
		}
		template := service.Spec.Template
		expectHardened(t, template.Spec.Containers[0])
		env := given(t, f.Name, template.Spec.PodSpec)
		env.plain["K_SINK"] = "http://127.0.0.1"
		env.expectToFit(t, f)

		for rule, holds := range map[string]bool{
			"is cluster-local":               service.Labels["networking.knative.dev/visibility"] == "cluster-local",
			"runs its own image":             strings.HasSuffix(template.Spec.Containers[0].Image, "/"+f.Name),
			"has the default timeout":        *template.Spec.TimeoutSeconds == 300,
			"is bound to the broker":         binding.Sink.Ref.Name == "cdr" && Must(metav1.LabelSelectorAsSelector(binding.Subject.Selector))(t).Matches(labels.Set(service.Labels)),
			"always runs unless it is woken": (template.Annotations["autoscaling.knative.dev/min-scale"] == "1") == (f.Schedule == ""),
			"has a token only for Vault":     *accounts[template.Spec.ServiceAccountName].AutomountServiceAccountToken == (env.plain["CDR_VAULT_ROLE"] == f.Name),
		} {
			if !holds {
				t.Errorf("it is not true that %s %s", f.Name, rule)
			}
		}
	}
}

func TestKnativeWakeUps(t *testing.T) {
	var got, want []string
	for _, f := range catalog.All() {
		if f.Schedule == "" {
			continue
		}
		want = append(want, fmt.Sprint(f.Name, " ", f.Schedule, " ", zoneOf(f)),
			fmt.Sprint(f.Name, map[string]string{"type": string(cdr.EventWorkPaused), "subject": f.Name}))
		for _, event := range f.WokenBy {
			want = append(want, fmt.Sprint(f.Name, map[string]string{"type": string(event)}))
		}
	}
	for _, ping := range manifests[resource[pingSource]](t, "PingSource") {
		got = append(got, fmt.Sprint(ping.Spec.Sink.Ref.Name, " ", ping.Spec.Schedule, " ", ping.Spec.Timezone))
	}
	brokers := manifests[resource[broker]](t, "Broker")
	for _, trigger := range manifests[resource[trigger]](t, "Trigger") {
		got = append(got, fmt.Sprint(trigger.Spec.Subscriber.Ref.Name, trigger.Spec.Filter.Attributes))
		if b := brokers[trigger.Spec.Broker]; b.Metadata.Annotations["eventing.knative.dev/broker.class"] != "NatsJetStreamBroker" || b.Spec.Delivery.Retry == 0 {
			t.Errorf("%s is on the broker %+v", trigger.Metadata.Name, b)
		}
	}
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestMigrationJob(t *testing.T) {
	pod := manifests[batchv1.Job](t, "Job")["cdr-migrate"].Spec.Template.Spec
	expectHardened(t, pod.Containers[0])
	if env := given(t, "cdr-migrate", pod); pod.Containers[0].Args[0] != "migrate" || env.secret["CDR_DATABASE_URL"] == "" || !slices.Contains(env.files, env.plain["CDR_CONFIG"]) {
		t.Errorf("the Job runs %v with %+v", pod.Containers[0].Args, env)
	}
}
