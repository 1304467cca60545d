<mujoco model="spheres3d">
  <!-- Call mjnav.register_plugins() before loading this. A plain export loads without them. -->
  <extension>
    <plugin plugin="mjnav.law">
      <instance name="mjnav.law" />
    </plugin>
    <plugin plugin="mjnav.drag">
      <instance name="mjnav.drag" />
    </plugin>
  </extension>
  <compiler angle="degree" boundinertia="1e-12" />
  <!-- At a timestep of 0.001 s, plain mj_step keeps within 6e-07 m of the error-controlled path over the whole run.
       mjnav ignores this timestep and integrator, and goes by the simulation keys below. -->
  <option timestep="0.001" integrator="RK4" gravity="0 0 -9.81">
    <flag contact="disable" autoreset="disable" />
  </option>
  <default>
    <geom condim="1" solref="0.02 0.2" />
    <default class="robot">
      <geom type="sphere" rgba="0.95 0.45 0.1 1" />
    </default>
    <default class="obstacle">
      <geom type="sphere" rgba="0.45 0.53 0.65 1" />
    </default>
    <default class="wall">
      <geom type="box" rgba="0.45 0.53 0.65 1" />
    </default>
    <default class="wedge">
      <geom type="mesh" group="3" />
    </default>
    <default class="decoration">
      <geom contype="0" conaffinity="0" mass="0" group="2" />
    </default>
    <default class="goal">
      <site rgba="0.1 0.7 0.35 0.6" />
    </default>
  </default>
  <visual>
    <headlight ambient="0.4 0.4 0.4" diffuse="0.5 0.5 0.5" />
    <global offwidth="1920" offheight="1080" />
  </visual>
  <worldbody>
    <site name="workspace" pos="0 0 0" size="11" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="4 4 4" size="0.1" />
    <body name="robot0" pos="-4 -4 -4">
      <joint name="robot0_x" type="slide" axis="1 0 0" ref="-4" />
      <joint name="robot0_y" type="slide" axis="0 1 0" ref="-4" />
      <joint name="robot0_z" type="slide" axis="0 0 1" ref="-4" />
      <geom name="robot0" class="robot" size="0.1" mass="1" />
      <!-- One instance applies the drag and the disturbance to every robot. -->
      <plugin instance="mjnav.drag" />
    </body>
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <geom name="obstacle0" class="obstacle" pos="0.714 -5.486 4.649" size="0.502" />
    <geom name="obstacle1" class="obstacle" pos="-8.354 -0.469 2.781" size="0.481" />
    <geom name="obstacle2" class="obstacle" pos="3.324 -0.436 5.495" size="0.184" />
    <geom name="obstacle3" class="obstacle" pos="3.572 0.1 3.178" size="0.501" />
    <geom name="obstacle4" class="obstacle" pos="-0.239 5.362 -6.042" size="0.309" />
    <geom name="obstacle5" class="obstacle" pos="3.409 5.84 5.821" size="0.375" />
    <geom name="obstacle6" class="obstacle" pos="-0.972 -8.603 0.04" size="0.64" />
    <geom name="obstacle7" class="obstacle" pos="-5.439 1.506 0.163" size="0.182" />
    <geom name="obstacle8" class="obstacle" pos="4.593 -2.762 4.26" size="0.242" />
    <geom name="obstacle9" class="obstacle" pos="-1.136 -6.063 0.183" size="0.204" />
    <geom name="obstacle10" class="obstacle" pos="8.384 0.699 2.309" size="0.574" />
    <geom name="obstacle11" class="obstacle" pos="3.072 2.595 2.253" size="0.5" />
    <geom name="obstacle12" class="obstacle" pos="-4.671 -1.687 7.247" size="0.272" />
    <geom name="obstacle13" class="obstacle" pos="2.221 -5.289 7.043" size="0.215" />
    <geom name="obstacle14" class="obstacle" pos="1.04 -6.513 -2.173" size="0.504" />
    <geom name="obstacle15" class="obstacle" pos="-5.796 -5.86 -3.741" size="0.246" />
    <geom name="obstacle16" class="obstacle" pos="-7.236 -3.005 0.339" size="0.291" />
    <geom name="obstacle17" class="obstacle" pos="-2.786 -0.172 6.697" size="0.503" />
    <geom name="obstacle18" class="obstacle" pos="-2.728 1.076 -7.452" size="0.183" />
    <geom name="obstacle19" class="obstacle" pos="-5.693 2.299 -4.94" size="0.305" />
    <geom name="obstacle20" class="obstacle" pos="0.702 6.021 -3.916" size="0.403" />
    <geom name="obstacle21" class="obstacle" pos="7.98 3.36 -1.746" size="0.465" />
    <geom name="obstacle22" class="obstacle" pos="6.996 2.488 3.65" size="0.35" />
    <geom name="obstacle23" class="obstacle" pos="-4.686 2.905 -2.44" size="0.646" />
    <geom name="obstacle24" class="obstacle" pos="2.716 -3.603 -3.658" size="0.534" />
    <geom name="obstacle25" class="obstacle" pos="-1.825 -7.143 -3.838" size="0.153" />
    <geom name="obstacle26" class="obstacle" pos="2.813 -6.434 -5.602" size="0.315" />
    <geom name="obstacle27" class="obstacle" pos="5.983 -6.64 -1.904" size="0.16" />
    <geom name="obstacle28" class="obstacle" pos="4.202 5.851 2.996" size="0.571" />
    <geom name="obstacle29" class="obstacle" pos="2.155 0.223 -8.831" size="0.205" />
    <geom name="obstacle30" class="obstacle" pos="-5.332 3.761 0.019" size="0.332" />
    <geom name="obstacle31" class="obstacle" pos="1.143 -2.047 -0.705" size="0.547" />
    <geom name="obstacle32" class="obstacle" pos="-5.205 -2.685 1.463" size="0.342" />
    <geom name="obstacle33" class="obstacle" pos="5.964 0.811 6.698" size="0.163" />
    <geom name="obstacle34" class="obstacle" pos="0.571 0.601 4.739" size="0.281" />
    <geom name="obstacle35" class="obstacle" pos="0.129 -7.897 2.744" size="0.317" />
    <geom name="obstacle36" class="obstacle" pos="4.613 2.549 6.028" size="0.433" />
    <geom name="obstacle37" class="obstacle" pos="-1.726 -0.012 -4.417" size="0.533" />
    <geom name="obstacle38" class="obstacle" pos="3.967 -3.725 7.01" size="0.424" />
    <geom name="obstacle39" class="obstacle" pos="0.966 -3.316 3.741" size="0.158" />
    <geom name="obstacle40" class="obstacle" pos="4.007 6.593 0.248" size="0.574" />
    <geom name="obstacle41" class="obstacle" pos="-2.489 4.823 -6.548" size="0.355" />
    <geom name="obstacle42" class="obstacle" pos="-2.715 3.377 5.755" size="0.529" />
    <geom name="obstacle43" class="obstacle" pos="-3.519 4.357 1.308" size="0.265" />
    <geom name="obstacle44" class="obstacle" pos="-4.954 -2.02 -4.033" size="0.168" />
    <geom name="obstacle45" class="obstacle" pos="0.399 -2.326 8.653" size="0.329" />
    <geom name="obstacle46" class="obstacle" pos="0.304 3.756 3.58" size="0.554" />
    <geom name="obstacle47" class="obstacle" pos="-5.538 -0.34 2.725" size="0.633" />
    <geom name="obstacle48" class="obstacle" pos="3.214 -4.656 4.644" size="0.426" />
    <geom name="obstacle49" class="obstacle" pos="-7.673 -3.113 2.841" size="0.544" />
    <geom name="obstacle50" class="obstacle" pos="4.242 -4.886 0.657" size="0.521" />
    <geom name="obstacle51" class="obstacle" pos="2.065 5.356 4.068" size="0.166" />
    <geom name="obstacle52" class="obstacle" pos="0.677 -3.76 -5.583" size="0.278" />
    <geom name="obstacle53" class="obstacle" pos="-6.658 -3.876 -3.683" size="0.21" />
    <geom name="obstacle54" class="obstacle" pos="1.892 1.847 8.383" size="0.508" />
    <geom name="obstacle55" class="obstacle" pos="-5.873 -3.099 -5.748" size="0.206" />
    <geom name="obstacle56" class="obstacle" pos="-3.4 -2.956 -2.774" size="0.331" />
    <geom name="obstacle57" class="obstacle" pos="-3.925 -7.04 -3.633" size="0.254" />
    <geom name="obstacle58" class="obstacle" pos="6.594 5.648 -0.586" size="0.596" />
    <geom name="obstacle59" class="obstacle" pos="3.586 -6.855 -3.184" size="0.55" />
    <geom name="obstacle60" class="obstacle" pos="4.929 -2.037 -4.11" size="0.452" />
    <geom name="obstacle61" class="obstacle" pos="-2.997 -4.416 5.55" size="0.259" />
    <geom name="obstacle62" class="obstacle" pos="5.155 -4.722 -4.022" size="0.467" />
    <geom name="obstacle63" class="obstacle" pos="-5.812 2.492 5.744" size="0.395" />
    <geom name="obstacle64" class="obstacle" pos="-1.168 4.332 -3.714" size="0.421" />
    <geom name="obstacle65" class="obstacle" pos="2.328 -5.984 2.401" size="0.587" />
    <geom name="obstacle66" class="obstacle" pos="1.045 -5.143 0.119" size="0.456" />
    <geom name="obstacle67" class="obstacle" pos="-5.123 4.141 4.079" size="0.291" />
    <geom name="obstacle68" class="obstacle" pos="1.374 -5.627 -7.049" size="0.175" />
    <geom name="obstacle69" class="obstacle" pos="-1.874 -3.202 8.179" size="0.317" />
    <geom name="obstacle70" class="obstacle" pos="-4.133 -2.369 3.478" size="0.238" />
    <geom name="obstacle71" class="obstacle" pos="5.728 -5.483 2.57" size="0.264" />
    <geom name="obstacle72" class="obstacle" pos="2.439 -2.085 -5.628" size="0.264" />
    <geom name="obstacle73" class="obstacle" pos="-6.018 -2.476 4.643" size="0.276" />
    <geom name="obstacle74" class="obstacle" pos="2.548 -1.852 -7.957" size="0.372" />
    <geom name="obstacle75" class="obstacle" pos="-4.007 -3.293 -6.906" size="0.292" />
    <geom name="obstacle76" class="obstacle" pos="1.956 7.743 3.555" size="0.556" />
    <geom name="obstacle77" class="obstacle" pos="0.003 -3.303 1.655" size="0.435" />
    <geom name="obstacle78" class="obstacle" pos="8.825 1.807 0.031" size="0.29" />
    <geom name="obstacle79" class="obstacle" pos="1.127 -0.056 -5.818" size="0.455" />
    <geom name="obstacle80" class="obstacle" pos="5.517 4.026 4.45" size="0.203" />
    <geom name="obstacle81" class="obstacle" pos="-0.724 2.008 -6.22" size="0.64" />
    <geom name="obstacle82" class="obstacle" pos="-1.778 -0.892 -8.525" size="0.544" />
    <geom name="obstacle83" class="obstacle" pos="-2.847 -4.576 0.918" size="0.443" />
    <geom name="obstacle84" class="obstacle" pos="1.946 4.886 -7.104" size="0.459" />
    <geom name="obstacle85" class="obstacle" pos="1.993 5.643 -1.135" size="0.16" />
    <geom name="obstacle86" class="obstacle" pos="2.613 -7.162 4.727" size="0.328" />
    <geom name="obstacle87" class="obstacle" pos="6.758 0.326 4.341" size="0.22" />
    <geom name="obstacle88" class="obstacle" pos="-6.079 4.689 -4.32" size="0.489" />
    <geom name="obstacle89" class="obstacle" pos="-1.84 -2.286 5.346" size="0.466" />
    <geom name="obstacle90" class="obstacle" pos="1.896 2.62 5.673" size="0.603" />
    <geom name="obstacle91" class="obstacle" pos="-3.89 1.905 3.643" size="0.594" />
    <geom name="obstacle92" class="obstacle" pos="6.681 3.567 -4.22" size="0.628" />
    <geom name="obstacle93" class="obstacle" pos="2.952 -5.055 -1.487" size="0.282" />
    <geom name="obstacle94" class="obstacle" pos="-4.097 6.097 -4.806" size="0.284" />
    <geom name="obstacle95" class="obstacle" pos="-3.851 7.852 0.458" size="0.486" />
    <geom name="obstacle96" class="obstacle" pos="4.295 -7.654 -0.585" size="0.502" />
    <geom name="obstacle97" class="obstacle" pos="6.794 4.945 2.633" size="0.492" />
    <geom name="obstacle98" class="obstacle" pos="1.86 -1.48 1.859" size="0.469" />
    <geom name="obstacle99" class="obstacle" pos="4.079 3.595 -4.076" size="0.274" />
    <geom name="obstacle100" class="obstacle" pos="-1.335 -0.763 -1.026" size="0.554" />
    <geom name="obstacle101" class="obstacle" pos="-4.451 1.471 7.314" size="0.211" />
    <geom name="obstacle102" class="obstacle" pos="-0.104 6.579 4.974" size="0.379" />
    <geom name="obstacle103" class="obstacle" pos="4.403 -7.549 1.96" size="0.342" />
    <geom name="obstacle104" class="obstacle" pos="-3.828 -7.968 0.303" size="0.453" />
    <geom name="obstacle105" class="obstacle" pos="7.134 -2.23 -5.078" size="0.225" />
    <geom name="obstacle106" class="obstacle" pos="0.073 -4.194 6.931" size="0.493" />
    <geom name="obstacle107" class="obstacle" pos="-2.458 1.161 -2.001" size="0.171" />
    <geom name="obstacle108" class="obstacle" pos="1.906 -8.46 0.656" size="0.601" />
    <geom name="obstacle109" class="obstacle" pos="-2.288 -1.99 1.92" size="0.499" />
    <geom name="obstacle110" class="obstacle" pos="-5.93 -2.392 -1.803" size="0.588" />
    <geom name="obstacle111" class="obstacle" pos="-1.353 2.921 8.136" size="0.548" />
    <geom name="obstacle112" class="obstacle" pos="3.202 1.25 -4.596" size="0.578" />
    <geom name="obstacle113" class="obstacle" pos="-0.294 0.137 7.955" size="0.596" />
    <geom name="obstacle114" class="obstacle" pos="-2.473 4.15 3.397" size="0.256" />
    <geom name="obstacle115" class="obstacle" pos="5.348 -0.903 5.718" size="0.199" />
    <geom name="obstacle116" class="obstacle" pos="5.921 -3.853 5.642" size="0.257" />
    <geom name="obstacle117" class="obstacle" pos="1.39 7.707 0.969" size="0.327" />
    <geom name="obstacle118" class="obstacle" pos="1.011 0.709 2.532" size="0.266" />
    <geom name="obstacle119" class="obstacle" pos="-1.497 8.068 1.626" size="0.225" />
    <geom name="obstacle120" class="obstacle" pos="-4.871 -0.66 5.205" size="0.238" />
    <geom name="obstacle121" class="obstacle" pos="-0.168 -5.57 2.345" size="0.235" />
    <geom name="obstacle122" class="obstacle" pos="-2.907 6.452 -2.967" size="0.228" />
    <geom name="obstacle123" class="obstacle" pos="6.892 3.189 0.643" size="0.459" />
    <geom name="obstacle124" class="obstacle" pos="-1.347 0.613 1.543" size="0.588" />
    <geom name="obstacle125" class="obstacle" pos="5.569 2.124 -1.747" size="0.538" />
    <geom name="obstacle126" class="obstacle" pos="4.317 -0.874 -6.059" size="0.193" />
    <geom name="obstacle127" class="obstacle" pos="-1.396 -3.106 -0.229" size="0.213" />
    <geom name="obstacle128" class="obstacle" pos="0.916 4.222 7.798" size="0.383" />
    <geom name="obstacle129" class="obstacle" pos="-1.816 8.772 -0.633" size="0.232" />
    <geom name="obstacle130" class="obstacle" pos="5.525 1.116 0.692" size="0.318" />
    <geom name="obstacle131" class="obstacle" pos="-1.101 -5.417 -6.675" size="0.631" />
    <geom name="obstacle132" class="obstacle" pos="8.531 -2.51 -0.806" size="0.369" />
    <geom name="obstacle133" class="obstacle" pos="-2.19 -4.549 3.36" size="0.373" />
    <geom name="obstacle134" class="obstacle" pos="-2.328 -4.858 -4.173" size="0.507" />
    <geom name="obstacle135" class="obstacle" pos="-1.026 7.979 -3.461" size="0.54" />
    <geom name="obstacle136" class="obstacle" pos="6.259 -3.382 2.985" size="0.237" />
    <geom name="obstacle137" class="obstacle" pos="-6.993 -0.435 0.049" size="0.602" />
    <geom name="obstacle138" class="obstacle" pos="-8.916 1.046 0.928" size="0.273" />
    <geom name="obstacle139" class="obstacle" pos="-0.991 6.143 -1.227" size="0.647" />
    <geom name="obstacle140" class="obstacle" pos="7.316 -5.275 1.073" size="0.211" />
    <geom name="obstacle141" class="obstacle" pos="-1.583 -7.043 4.891" size="0.578" />
    <geom name="obstacle142" class="obstacle" pos="-3.534 2.655 -5.984" size="0.413" />
    <geom name="obstacle143" class="obstacle" pos="0.793 -1.669 5.957" size="0.599" />
    <geom name="obstacle144" class="obstacle" pos="-1.433 -3.373 -8.253" size="0.268" />
    <geom name="obstacle145" class="obstacle" pos="-1.908 0.086 4.204" size="0.447" />
    <geom name="obstacle146" class="obstacle" pos="8.618 0.295 -1.569" size="0.211" />
    <geom name="obstacle147" class="obstacle" pos="6.717 -4.718 -2.215" size="0.216" />
    <geom name="obstacle148" class="obstacle" pos="6.474 -0.824 -0.769" size="0.585" />
    <geom name="obstacle149" class="obstacle" pos="-0.618 -2.441 -3.251" size="0.603" />
    <geom name="obstacle150" class="obstacle" pos="-0.529 -8.509 -2.644" size="0.372" />
    <geom name="obstacle151" class="obstacle" pos="0.788 0.104 -3.076" size="0.604" />
    <geom name="obstacle152" class="obstacle" pos="1.176 7.813 -1.754" size="0.415" />
    <geom name="obstacle153" class="obstacle" pos="3.306 0.189 0.01" size="0.476" />
    <geom name="obstacle154" class="obstacle" pos="-1.118 -4.827 -1.813" size="0.437" />
    <geom name="obstacle155" class="obstacle" pos="-2.266 -6.865 2.177" size="0.52" />
    <geom name="obstacle156" class="obstacle" pos="-4.501 -4.534 -0.998" size="0.381" />
    <geom name="obstacle157" class="obstacle" pos="-3.59 -2.228 -0.387" size="0.448" />
    <geom name="obstacle158" class="obstacle" pos="7.684 -2.975 1.337" size="0.275" />
    <geom name="obstacle159" class="obstacle" pos="3.024 -1.237 -2.733" size="0.321" />
    <geom name="obstacle160" class="obstacle" pos="-3.831 6.195 2.563" size="0.276" />
    <geom name="obstacle161" class="obstacle" pos="-3.627 5.997 4.958" size="0.224" />
    <geom name="obstacle162" class="obstacle" pos="5.149 6.49 -2.873" size="0.53" />
    <geom name="obstacle163" class="obstacle" pos="1.54 3.118 -5.454" size="0.287" />
    <geom name="obstacle164" class="obstacle" pos="2.716 -1.684 7.887" size="0.417" />
    <geom name="obstacle165" class="obstacle" pos="0.403 -7.191 -4.877" size="0.6" />
    <geom name="obstacle166" class="obstacle" pos="-5.08 -3.783 6.325" size="0.347" />
    <geom name="obstacle167" class="obstacle" pos="-5.343 -6.587 2.097" size="0.561" />
    <geom name="obstacle168" class="obstacle" pos="1.749 3.402 -2.271" size="0.234" />
    <geom name="obstacle169" class="obstacle" pos="-4.205 -6.286 4.564" size="0.465" />
    <geom name="obstacle170" class="obstacle" pos="0.735 0.975 -0.338" size="0.53" />
    <geom name="obstacle171" class="obstacle" pos="0.877 -3.598 -8.149" size="0.347" />
    <geom name="obstacle172" class="obstacle" pos="0.347 2.533 -3.677" size="0.227" />
    <geom name="obstacle173" class="obstacle" pos="1.072 -4.111 -1.97" size="0.168" />
    <geom name="obstacle174" class="obstacle" pos="0.052 -1.842 -6.967" size="0.211" />
    <geom name="obstacle175" class="obstacle" pos="6.013 -0.949 2.251" size="0.608" />
    <geom name="obstacle176" class="obstacle" pos="-1.58 3.195 1.55" size="0.3" />
    <geom name="obstacle177" class="obstacle" pos="-6.092 -4.851 3.853" size="0.304" />
    <geom name="obstacle178" class="obstacle" pos="0.315 -4.901 -3.789" size="0.172" />
    <geom name="obstacle179" class="obstacle" pos="-5.983 2.712 2.132" size="0.405" />
    <geom name="obstacle180" class="obstacle" pos="-1.052 2.832 -0.741" size="0.371" />
    <geom name="obstacle181" class="obstacle" pos="3.138 6.619 -4.79" size="0.546" />
    <geom name="obstacle182" class="obstacle" pos="-5.271 -6.894 -1.616" size="0.471" />
    <geom name="obstacle183" class="obstacle" pos="-6.652 5.221 2.423" size="0.502" />
    <geom name="obstacle184" class="obstacle" pos="-0.315 -1.603 3.413" size="0.301" />
    <geom name="obstacle185" class="obstacle" pos="-7.129 -5.05 -1.081" size="0.495" />
    <geom name="obstacle186" class="obstacle" pos="3.221 -4.244 -6.365" size="0.33" />
    <geom name="obstacle187" class="obstacle" pos="-7.671 1.869 3.897" size="0.475" />
    <geom name="obstacle188" class="obstacle" pos="3.955 3.73 -6.921" size="0.161" />
    <geom name="obstacle189" class="obstacle" pos="3.733 -3.018 2.23" size="0.266" />
    <geom name="obstacle190" class="obstacle" pos="2.549 -1.975 4.129" size="0.247" />
    <geom name="obstacle191" class="obstacle" pos="-2.556 -6.946 -1.692" size="0.416" />
    <geom name="obstacle192" class="obstacle" pos="-8.116 3.859 -0.266" size="0.269" />
    <geom name="obstacle193" class="obstacle" pos="-1.964 -2.425 -5.736" size="0.513" />
    <geom name="obstacle194" class="obstacle" pos="7.197 -1.993 4.718" size="0.465" />
    <geom name="obstacle195" class="obstacle" pos="4.82 -3.674 -1.581" size="0.33" />
    <geom name="obstacle196" class="obstacle" pos="3.661 -2.26 -0.135" size="0.296" />
    <geom name="obstacle197" class="obstacle" pos="3.708 4.542 -1.991" size="0.342" />
    <geom name="obstacle198" class="obstacle" pos="-4.601 0.336 -3.74" size="0.528" />
    <geom name="obstacle199" class="obstacle" pos="2.517 1.769 -7.269" size="0.317" />
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <camera name="overview" pos="0 -17.6 23.43" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <plugin instance="mjnav.law" name="robot0_x" joint="robot0_x" actdim="2" />
    <plugin instance="mjnav.law" name="robot0_y" joint="robot0_y" />
    <plugin instance="mjnav.law" name="robot0_z" joint="robot0_z" />
  </actuator>
  <keyframe>
    <!-- act holds each robot's initial estimates of its mass and of alpha. -->
    <key name="start" qpos="-4 -4 -4" qvel="0 0 0" act="0.8 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="100.0" />
    <text name="mjnav.goal_tolerance" data="0.1" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.k1" data="0.04" />
    <text name="mjnav.controller.k2" data="5.0" />
    <text name="mjnav.controller.k_v" data="20.0" />
    <text name="mjnav.controller.k_phi" data="1.0" />
    <text name="mjnav.controller.k_m" data="0.01" />
    <text name="mjnav.controller.k_alpha" data="0.01" />
    <text name="mjnav.controller.tau" data="0.5625" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.simulation.integrator" data="'RK4'" />
    <text name="mjnav.simulation.log_interval" data="0.01" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'ripple', alpha = 10.0 }" />
  </custom>
</mujoco>
